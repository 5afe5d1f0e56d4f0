//! Where the collector gets its facts: the running kernel, or a test's stand-in.

use std::path::Path;
use std::sync::Arc;

use super::disk::{self, Space};
use super::netlink::{self, Address};

pub(crate) type Addresses = Arc<dyn Fn() -> Result<Vec<Address>, String> + Send + Sync>;
pub(crate) type Measure = Arc<dyn Fn(&Path) -> Result<Space, String> + Send + Sync>;

pub(crate) struct Kernel {
    /// Holds `proc`, `sys`, `dev` and `etc`.
    pub root: Arc<Path>,
    pub addresses: Addresses,
    pub space: Measure,
    /// Whether netlink announces changes to the interfaces under `root`.
    pub announces: bool,
}

impl Kernel {
    pub(crate) fn running() -> Self {
        Self {
            root: Path::new("/").into(),
            addresses: Arc::new(netlink::addresses),
            space: Arc::new(disk::space),
            announces: true,
        }
    }
}
