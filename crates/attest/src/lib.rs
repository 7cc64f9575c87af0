//! Checking a server's evidence against a job, and fetching the collateral that it needs. A party
//! runs this on its own machine, so the other parties need not trust it.

pub mod evidence;
pub mod provision;
pub mod tls;
