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
