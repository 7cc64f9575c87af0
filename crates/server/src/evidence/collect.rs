//! Getting evidence, which is file I/O on every platform.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use oblige_protocol::text::{Hex, printable};

use super::{Binding, Evidence, Platform, operator_report_data};
use crate::ServerError;
use crate::files::read_at_most;

const TSM: &str = "/sys/kernel/config/tsm/report";
const GRAMINE: &str = "/dev/attestation";
const ASSET_TAG: &str = "/sys/class/dmi/id/chassis_asset_tag";
const AZURE: &[u8] = b"7783-7084-3265-9085-8269-3286-77";
const MAX_QUOTE: usize = 64 << 10;
pub const MAX_COLLATERAL: usize = 1 << 20;

/// The initrd's drivers that found no device, if the server booted the machine.
pub(crate) static IDLE_DRIVERS: OnceLock<Vec<String>> = OnceLock::new();

/// The files through which the kernel or Gramine attests; tests have a stand-in.
trait Files {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()>;
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    fn remove_folder(&self, path: &Path) -> io::Result<()>;
    fn found_no_device(&self, driver: &str) -> bool;
}

struct Kernel;

impl Files for Kernel {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        read_at_most(path, MAX_QUOTE)
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        use io::Write;
        std::fs::OpenOptions::new().write(true).open(path)?.write_all(bytes)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        std::fs::create_dir(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        std::fs::remove_dir(path)
    }

    fn found_no_device(&self, driver: &str) -> bool {
        IDLE_DRIVERS.get().is_some_and(|idle| idle.iter().any(|name| name == driver))
    }
}

/// What the operator gives the server to pass on.
#[derive(Clone)]
pub enum Collateral {
    /// Read anew for each connection, so that the operator can replace what expires.
    Files(Vec<PathBuf>),
    Given(Vec<Hex>),
}

impl Collateral {
    pub fn given(files: Vec<Hex>) -> Result<Self, ServerError> {
        // An empty file takes room in a message too.
        if files.iter().map(|file| file.0.len() + 2).sum::<usize>() > MAX_COLLATERAL {
            let cause = format!("the collateral is over {MAX_COLLATERAL} bytes long");
            return Err(ServerError::Provisioning(cause));
        }
        Ok(Self::Given(files))
    }

    fn read(self) -> Result<Vec<Hex>, ServerError> {
        let mut room = MAX_COLLATERAL;
        let read = |path: &PathBuf| {
            let bytes = read_at_most(path, room).map_err(|e| ServerError::file(path, e))?;
            room -= bytes.len();
            Ok(Hex(bytes))
        };
        match self {
            Self::Files(paths) => paths.iter().map(read).collect(),
            Self::Given(files) => Ok(files),
        }
    }
}

/// Gets evidence for one connection after another.
pub struct Attester {
    platform: Platform,
    collateral: Mutex<Collateral>,
}

impl Attester {
    /// Attests once, so that a server that cannot do so fails before any party comes.
    pub fn new(platform: Platform, collateral: Collateral) -> Result<Self, ServerError> {
        let attester = Self { platform, collateral: Mutex::new(Collateral::Given(Vec::new())) };
        attester.renew(collateral).map(|()| attester)
    }

    pub fn renew(&self, collateral: Collateral) -> Result<(), ServerError> {
        let from_host = quote_now(self.platform, &operator_report_data())?.collateral;
        let from_operator = collateral.clone().read()?;
        if from_host.is_empty() && from_operator.is_empty() && self.platform != Platform::Simulated
        {
            return Err(ServerError::NoCollateral(self.platform));
        }
        *self.collateral.lock().expect("a panic ends the process") = collateral;
        Ok(())
    }

    pub fn evidence(&self, binding: &Binding) -> Result<Evidence, ServerError> {
        let mut evidence = quote_now(self.platform, &binding.report_data())?;
        let collateral = self.collateral.lock().expect("a panic ends the process").clone();
        evidence.collateral.extend(collateral.read()?);
        Ok(evidence)
    }
}

/// This machine's quote of `data`, with the host's certificates if it has any.
pub fn quote_now(platform: Platform, data: &[u8; 64]) -> Result<Evidence, ServerError> {
    // Gramine has one set of files for all threads.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    quote(&Kernel, platform, data).map_err(|cause| {
        let cause = obstacle(&Kernel, platform).unwrap_or(cause);
        ServerError::NoEvidence { platform, cause }
    })
}

/// Why this machine gives no evidence, if more can be said than which file is missing.
fn obstacle(files: &dyn Files, platform: Platform) -> Option<String> {
    let driver = match platform {
        Platform::SevSnp => "sev_guest",
        Platform::Tdx => "tdx_guest",
        Platform::Simulated | Platform::Sgx => return None,
    };
    if files.read(ASSET_TAG.as_ref()).is_ok_and(|tag| tag.trim_ascii() == AZURE) {
        return Some(
            "this is Azure, whose evidence covers Microsoft's paravisor and would not cover this server"
                .into(),
        );
    }
    files.found_no_device(driver).then(|| {
        format!("the driver {driver} found no device; start the machine as a {platform} guest")
    })
}

fn quote(files: &dyn Files, platform: Platform, data: &[u8; 64]) -> Result<Evidence, String> {
    let (quote, certificates) = match platform {
        Platform::Simulated => (data.to_vec(), Vec::new()),
        Platform::SevSnp => from_tsm(files, "sev_guest", data)?,
        Platform::Tdx => from_tsm(files, "tdx_guest", data)?,
        Platform::Sgx => (from_gramine(files, data)?, Vec::new()),
    };
    if quote.is_empty() {
        return Err("the quote is empty; is the host's quoting service running?".into());
    }
    let collateral = Some(Hex(certificates)).filter(|table| !table.0.is_empty());
    Ok(Evidence { platform, quote: Hex(quote), collateral: collateral.into_iter().collect() })
}

/// Linux's configfs-tsm. Returns the quote, and the host's certificates if it has any.
fn from_tsm(
    files: &dyn Files,
    provider: &str,
    data: &[u8; 64],
) -> Result<(Vec<u8>, Vec<u8>), String> {
    let path = Path::new(TSM).join(format!("oblige-{}", hex::encode(&data[..8])));
    files.create_folder(&path).map_err(|e| {
        format!("{TSM}: {e}; run as root in a confidential VM with Linux 6.7 or later and configfs")
    })?;
    let folder = Folder { files, path };
    let request = || {
        folder.expect("provider", provider)?;
        let generation = folder.text("generation")?;
        let before: u64 =
            generation.parse().map_err(|_| format!("generation is `{generation}`"))?;
        folder.write("inblob", data)?;
        let quote = folder.read("outblob")?;
        let certificates =
            if provider == "sev_guest" { folder.read("auxblob")? } else { Vec::new() };
        // Any other count means that someone else wrote to this request.
        folder.expect("generation", &before.wrapping_add(1).to_string())?;
        Ok((quote, certificates))
    };
    let outcome = request();
    let _ = files.remove_folder(&folder.path);
    outcome
}

fn from_gramine(files: &dyn Files, data: &[u8; 64]) -> Result<Vec<u8>, String> {
    let folder = Folder { files, path: GRAMINE.into() };
    folder.expect("attestation_type", "dcap").map_err(|cause| {
        format!("{cause}; run under gramine-sgx with sgx.remote_attestation = \"dcap\"")
    })?;
    folder.write("user_report_data", data)?;
    folder.read("quote")
}

/// Names the file in every error.
struct Folder<'a> {
    files: &'a dyn Files,
    path: PathBuf,
}

impl Folder<'_> {
    fn read(&self, name: &str) -> Result<Vec<u8>, String> {
        let path = self.path.join(name);
        self.files.read(&path).map_err(|e| format!("{}: {e}", path.display()))
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<(), String> {
        let path = self.path.join(name);
        self.files.write(&path, bytes).map_err(|e| format!("{}: {e}", path.display()))
    }

    fn text(&self, name: &str) -> Result<String, String> {
        Ok(printable(String::from_utf8_lossy(&self.read(name)?).trim_matches(['\n', '\0'])))
    }

    fn expect(&self, name: &str, expected: &str) -> Result<(), String> {
        match self.text(name)? {
            found if found == expected => Ok(()),
            found => {
                Err(format!("{} is `{found}`, not `{expected}`", self.path.join(name).display()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::{Cell, RefCell};

    use super::*;

    /// Behaves as the kernel and Gramine document: a quote covers the last data written.
    #[derive(Default)]
    struct StandIn {
        provider: &'static str,
        certificates: &'static [u8],
        /// Writes by another process that come with each of ours.
        meddling: u64,
        folder: RefCell<Option<PathBuf>>,
        data: RefCell<Vec<u8>>,
        generation: Cell<u64>,
    }

    impl StandIn {
        fn new(provider: &'static str) -> Self {
            Self { provider, ..Self::default() }
        }

        fn name<'a>(&self, path: &'a Path) -> io::Result<&'a str> {
            let gramine = matches!(self.provider, "dcap" | "none").then(|| GRAMINE.into());
            let folder = gramine.or(self.folder.borrow().clone()).ok_or(io::ErrorKind::NotFound)?;
            let name = path.strip_prefix(folder).map_err(|_| io::ErrorKind::NotFound)?;
            Ok(name.to_str().unwrap())
        }
    }

    impl Files for StandIn {
        fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
            if (self.provider, path) == ("azure", ASSET_TAG.as_ref()) {
                return Ok(b"7783-7084-3265-9085-8269-3286-77\n".into());
            }
            Ok(match self.name(path)? {
                "provider" => format!("{}\n", self.provider).into(),
                "attestation_type" => self.provider.into(),
                "generation" => format!("{}\n", self.generation.get()).into(),
                "outblob" | "quote" => [b"signed ", &**self.data.borrow()].concat(),
                "auxblob" if self.provider == "sev_guest" => self.certificates.into(),
                _ => return Err(io::ErrorKind::NotFound.into()),
            })
        }

        fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
            assert!(matches!(self.name(path)?, "inblob" | "user_report_data"));
            self.data.replace(bytes.into());
            self.generation.set(self.generation.get() + 1 + self.meddling);
            Ok(())
        }

        fn create_folder(&self, path: &Path) -> io::Result<()> {
            if !self.provider.ends_with("_guest") || path.parent() != Some(TSM.as_ref()) {
                return Err(io::ErrorKind::NotFound.into());
            }
            self.folder.replace(Some(path.into()));
            Ok(())
        }

        fn remove_folder(&self, path: &Path) -> io::Result<()> {
            assert_eq!(self.folder.take().as_deref(), Some(path));
            Ok(())
        }

        fn found_no_device(&self, driver: &str) -> bool {
            driver != self.provider
        }
    }

    #[test]
    fn each_platform_quotes_the_report_data_and_cleans_up() {
        for (platform, provider) in
            [(Platform::SevSnp, "sev_guest"), (Platform::Tdx, "tdx_guest"), (Platform::Sgx, "dcap")]
        {
            let files = StandIn::new(provider);
            let evidence = quote(&files, platform, &[7; 64]).unwrap();
            assert_eq!(evidence.quote.0, [&b"signed "[..], &[7; 64]].concat());
            assert_eq!((evidence.platform, evidence.collateral), (platform, vec![]));
            assert_eq!(files.folder.take(), None);
        }
    }

    #[test]
    fn the_hosts_certificates_are_passed_on() {
        let files = StandIn { certificates: b"table", ..StandIn::new("sev_guest") };
        let evidence = quote(&files, Platform::SevSnp, &[7; 64]).unwrap();
        assert_eq!(evidence.collateral, [Hex(b"table".into())]);
    }

    #[test]
    fn a_driver_without_a_device_and_azure_are_named() {
        let named = |provider| obstacle(&StandIn::new(provider), Platform::SevSnp);
        assert!(named("tdx_guest").unwrap().contains("the driver sev_guest found no device"));
        assert!(named("azure").unwrap().contains("Azure, whose evidence"));
        assert_eq!(named("sev_guest"), None);
    }

    #[test]
    fn failures_name_their_cause_and_clean_up() {
        let meddled = StandIn { meddling: 1, ..StandIn::new("tdx_guest") };
        for (files, platform, cause) in [
            (meddled, Platform::Tdx, "generation is `2`, not `1`"),
            (StandIn::new("tdx_guest"), Platform::SevSnp, "is `tdx_guest`, not `sev_guest`"),
            (StandIn::new("none"), Platform::Sgx, "is `none`, not `dcap`"),
            (StandIn::new(""), Platform::Tdx, "Linux 6.7"),
            (StandIn::new(""), Platform::Sgx, "gramine-sgx"),
        ] {
            let error = quote(&files, platform, &[7; 64]).unwrap_err();
            assert!(error.contains(cause), "{error}");
            assert_eq!(files.folder.take(), None);
        }
    }
}
