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
            return Err(ServerError::LongCollateral(MAX_COLLATERAL));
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
mod tests;
