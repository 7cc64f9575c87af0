//! The server as process 1 of a virtual machine, in the initrd that `deploy/initrd.sh` packs.
//!
//! The job names the measurement, so it cannot be inside the initrd. It comes from `oblige
//! provision`, or from the host through QEMU's fw_cfg, and the report data binds it.

mod dhcp;
mod network;

use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use rustix::mount::{MountFlags, mount};

use crate::ServerError;
use crate::evidence::IDLE_DRIVERS;
use crate::serve::ServerOptions;

const FROM_HOST: &str = "/sys/firmware/qemu_fw_cfg/by_name/opt/oblige";
/// The only key that may provision, if the initrd was packed with one.
const OPERATOR: &str = "/operator.pub";
const LISTEN: &str = "0.0.0.0:7447";

/// Whether the kernel started this program from the initrd.
pub fn is_init() -> bool {
    std::process::id() == 1 && std::env::args_os().next().is_some_and(|name| name == "/init")
}

/// Does what an init system would, and says what to serve.
pub fn prepare() -> Result<ServerOptions, ServerError> {
    mount_at("/proc", "proc")?;
    mount_at("/sys", "sysfs")?;
    let _ = IDLE_DRIVERS.set(load_modules()?);
    // A simulated job needs no configfs, and a real one fails with the remedy if it is missing.
    let _ = mount_at("/sys/kernel/config", "configfs");

    let from_host = Path::new(FROM_HOST);
    let given = fs::read_to_string(from_host.join("network/raw")).ok();
    network::set_up(given.as_deref()).map_err(failed("set up the network"))?;
    let job = Some(from_host.join("job/raw")).filter(|path| path.exists());
    let collateral =
        files_in(&from_host.join("collateral")).into_iter().map(|item| item.join("raw"));
    Ok(ServerOptions {
        operator: Some(OPERATOR.into()).filter(|path: &PathBuf| job.is_none() && path.exists()),
        job,
        listen: LISTEN.into(),
        collateral: collateral.collect(),
        ..ServerOptions::default()
    })
}

/// Process 1 must not exit: the kernel would panic.
pub fn power_off() {
    // Let the last packets and lines leave.
    std::thread::sleep(Duration::from_secs(1));
    let _ = rustix::system::reboot(rustix::system::RebootCommand::PowerOff);
}

fn failed<E: Into<io::Error>>(action: impl Into<String>) -> impl FnOnce(E) -> ServerError {
    |cause| ServerError::System { action: action.into(), cause: cause.into() }
}

fn mount_at(path: &str, kind: &str) -> Result<(), ServerError> {
    mount(kind, path, kind, MountFlags::empty(), None::<&CStr>)
        .map_err(failed(format!("mount {path}")))
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Loads the initrd's `NUMBER-NAME.ko` in order. Returns the names of those that found no device,
/// which only matters once a job says what platform it needs.
fn load_modules() -> Result<Vec<String>, ServerError> {
    let mut idle = Vec::new();
    for path in files_in(Path::new("/modules")) {
        let module = fs::File::open(&path).map_err(|e| ServerError::file(&path, e))?;
        match rustix::system::finit_module(&module, c"", 0) {
            Ok(()) => {}
            Err(rustix::io::Errno::NODEV) => {
                let stem = path.file_stem().unwrap_or_default().to_string_lossy();
                idle.extend(stem.split_once('-').map(|(_, name)| name.replace('-', "_")));
            }
            Err(e) => return Err(failed(format!("load {}", path.display()))(e)),
        }
    }
    Ok(idle)
}
