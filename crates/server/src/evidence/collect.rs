//! Getting evidence, which is file I/O on every platform.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use oblige_enclave::text::{Hex, printable};

use super::{Binding, Evidence, Platform};
use crate::Error;
use crate::files::read_at_most;
use crate::protocol::MAX_HELLO;

const TSM: &str = "/sys/kernel/config/tsm/report";
const GRAMINE: &str = "/dev/attestation";
const MAX_QUOTE: usize = 64 << 10;
/// Hexadecimal doubles it, and the quote and the host's certificates travel with it.
const MAX_COLLATERAL: usize = MAX_HELLO / 4;

/// The files through which the kernel or Gramine attests; tests have a stand-in.
trait Files {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()>;
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    fn remove_folder(&self, path: &Path) -> io::Result<()>;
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
}

/// Gets evidence for one connection after another.
pub struct Attester {
    platform: Platform,
    /// Read anew for each connection, so that the operator can replace what expires.
    collateral: Vec<PathBuf>,
    /// Gramine has one set of files for all threads.
    turn: Mutex<()>,
}

impl Attester {
    /// Attests once, so that a server that cannot do so fails before any party comes.
    pub fn new(
        platform: Platform,
        collateral: Vec<PathBuf>,
        probe: &Binding,
    ) -> Result<Self, Error> {
        let attester = Self { platform, collateral, turn: Mutex::new(()) };
        if attester.evidence(probe)?.collateral.is_empty() && platform != Platform::Simulated {
            return Err(Error::NoCollateral(platform));
        }
        Ok(attester)
    }

    pub fn evidence(&self, binding: &Binding) -> Result<Evidence, Error> {
        let platform = self.platform;
        let quoted = {
            let _turn = self.turn.lock();
            quote(&Kernel, platform, &binding.report_data())
        };
        let mut evidence = quoted.map_err(|cause| Error::NoEvidence { platform, cause })?;
        let mut room = MAX_COLLATERAL;
        for path in &self.collateral {
            let bytes = read_at_most(path, room).map_err(|e| Error::file(path, e))?;
            room -= bytes.len();
            evidence.collateral.push(Hex(bytes));
        }
        Ok(evidence)
    }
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
