//! What the engines are compared with. They are built for timing, and are not audited.

mod oram;
mod path_oram;
mod plain;
mod sort_scan;
#[cfg(test)]
mod tests;

pub(crate) use self::oram::Oram;
pub(crate) use self::plain::Plain;
pub(crate) use self::sort_scan::SortScan;
