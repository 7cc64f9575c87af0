//! The server as process 1 of a virtual machine, in the initrd that `deploy/initrd.sh` packs.
//!
//! The job names the measurement, so it cannot be inside the initrd. It comes from the host through
//! QEMU's fw_cfg, and the report data binds it.

use std::ffi::CStr;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use rustix::mount::{MountFlags, mount};
use rustix::net::{AddressFamily, RecvFlags, SendFlags, SocketType};

use crate::Error;
use crate::serve::Settings;

const FROM_HOST: &str = "/sys/firmware/qemu_fw_cfg/by_name/opt/oblige";
const LISTEN: &str = "0.0.0.0:7447";

/// Whether the kernel started this program from the initrd.
pub fn is_init() -> bool {
    std::process::id() == 1 && std::env::args_os().next().is_some_and(|name| name == "/init")
}

/// Does what an init system would, and says what to serve.
pub fn prepare() -> Result<Settings, Error> {
    mount_at("/proc", "proc")?;
    mount_at("/sys", "sysfs")?;
    load_modules()?;
    // A simulated job needs no configfs, and a real one fails with the remedy if it is missing.
    let _ = mount_at("/sys/kernel/config", "configfs");

    let from_host = Path::new(FROM_HOST);
    // Without this file the network is the kernel's business: `ip=` on its command line.
    if let Ok(network) = fs::read_to_string(from_host.join("network/raw")) {
        set_up_network(&network).map_err(failed("set up the network"))?;
    }
    let collateral =
        files_in(&from_host.join("collateral")).into_iter().map(|item| item.join("raw"));
    Ok(Settings {
        job: from_host.join("job/raw"),
        listen: LISTEN.into(),
        collateral: collateral.collect(),
        ..Settings::default()
    })
}

/// Process 1 must not exit: the kernel would panic.
pub fn power_off() {
    // Let the last packets and lines leave.
    std::thread::sleep(Duration::from_secs(1));
    let _ = rustix::system::reboot(rustix::system::RebootCommand::PowerOff);
}

fn failed<E: Into<io::Error>>(action: impl Into<String>) -> impl FnOnce(E) -> Error {
    |cause| Error::System { action: action.into(), cause: cause.into() }
}

fn mount_at(path: &str, kind: &str) -> Result<(), Error> {
    mount(kind, path, kind, MountFlags::empty(), None::<&CStr>)
        .map_err(failed(format!("mount {path}")))
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Loads the initrd's own modules, in the order of their names.
fn load_modules() -> Result<(), Error> {
    for path in files_in(Path::new("/modules")) {
        let module = fs::File::open(&path).map_err(|e| Error::file(&path, e))?;
        match rustix::system::finit_module(&module, c"", 0) {
            // A driver for another platform finds no device.
            Ok(()) | Err(rustix::io::Errno::NODEV) => {}
            Err(e) => return Err(failed(format!("load {}", path.display()))(e)),
        }
    }
    Ok(())
}

/// Brings `eth0` up as `ADDRESS/PREFIX GATEWAY` says. The messages are those of rtnetlink(7).
fn set_up_network(settings: &str) -> io::Result<()> {
    const NEW_LINK: u16 = 16;
    const NEW_ADDRESS: u16 = 20;
    const NEW_ROUTE: u16 = 24;
    const INET: u8 = 2;

    let parse = || -> Option<(Ipv4Addr, u8, Ipv4Addr)> {
        let (address, rest) = settings.trim_matches(['\n', '\0']).split_once('/')?;
        let (prefix, gateway) = rest.split_once(' ')?;
        Some((address.parse().ok()?, prefix.parse().ok()?, gateway.parse().ok()?))
    };
    let (address, prefix, gateway) =
        parse().ok_or_else(|| io::Error::other("expected ADDRESS/PREFIX GATEWAY"))?;
    let index = fs::read_to_string("/sys/class/net/eth0/ifindex")?;
    let index = index.trim().parse::<u32>().map_err(io::Error::other)?.to_ne_bytes();
    let attribute = |kind: u16, value: Ipv4Addr| {
        [&8u16.to_ne_bytes()[..], &kind.to_ne_bytes(), &value.octets()].concat()
    };

    let (up, create) = (1u32.to_ne_bytes(), 0x400);
    netlink(NEW_LINK, 0, &[&[0; 4], &index, &up, &up])?;
    netlink(NEW_ADDRESS, create, &[&[INET, prefix, 0, 0], &index, &attribute(2, address)])?;
    // The default route: main table, set at boot, unicast.
    netlink(NEW_ROUTE, create, &[&[INET, 0, 0, 0, 254, 3, 0, 1], &[0; 4], &attribute(5, gateway)])
}

fn netlink(kind: u16, flags: u16, fields: &[&[u8]]) -> io::Result<()> {
    const REQUEST_AND_ACKNOWLEDGE: u16 = 1 | 4;
    let body = fields.concat();
    let (length, flags) = (16 + body.len() as u32, flags | REQUEST_AND_ACKNOWLEDGE);
    let message =
        [&length.to_ne_bytes()[..], &kind.to_ne_bytes(), &flags.to_ne_bytes(), &[0; 8], &body]
            .concat();
    let socket = rustix::net::socket(AddressFamily::NETLINK, SocketType::RAW, None)?;
    rustix::net::send(&socket, &message, SendFlags::empty())?;
    let mut answer = [0; 256];
    rustix::net::recv(&socket, &mut answer, RecvFlags::empty())?;
    match i32::from_ne_bytes([answer[16], answer[17], answer[18], answer[19]]) {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(-code)),
    }
}
