//! What the engines are compared with. They are built for timing, and are not audited.

mod oram;
mod path_oram;
mod plain;
mod sort_scan;
#[cfg(test)]
mod tests;

pub(super) use self::oram::Oram;
pub(super) use self::plain::Plain;
pub(super) use self::sort_scan::SortScan;
