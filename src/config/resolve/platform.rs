//! What only Linux has, in a config that is read on another system.

use std::ops::Range;
use std::path::Path;

use super::{Checked, Resolver};
use crate::config::schema;
use crate::config::values::Optional;
use crate::health::Kind;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::panel::address::Device;
use crate::panel::error::LinkError;

/// The system that a config is checked for. Tests on Linux can choose the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Platform {
    Linux,
    Other,
}

impl Platform {
    pub(super) const NATIVE: Self = if cfg!(target_os = "linux") {
        Self::Linux
    } else {
        Self::Other
    };
}

impl Resolver<'_> {
    pub(super) fn refuse_linux_only_bus(&self, panel: &schema::Panel) -> Checked<()> {
        if self.platform != Platform::Linux
            && let Some(key) = &panel.device
            && matches!(key.0, Device::I2c { .. } | Device::Spi(_))
        {
            return self.error(&key.span, LinkError::LinuxOnly(key.0.clone()).to_string());
        }
        Ok(())
    }

    pub(super) fn warn_of_linux_only_metric(&mut self, metric: &Metric, span: &Range<usize>) {
        let is_linux_only = matches!(metric.field, Field::CpuIowait | Field::NetGateway);
        if self.platform != Platform::Linux && is_linux_only {
            self.warn(span, format!("`{metric}` is measured only on Linux"));
        }
    }

    pub(super) fn warn_of_linux_only_file(&mut self, path: &Path, span: &Range<usize>) {
        let is_linux_only = path.starts_with("/proc") || path.starts_with("/sys");
        if self.platform != Platform::Linux && is_linux_only {
            self.warn(
                span,
                "only Linux has this file; use a command such as `sysctl -n NAME`",
            );
        }
    }

    /// A check that is merely left on finds no subject there, and gets no warning.
    pub(super) fn warn_of_linux_only_check(&mut self, kind: Kind, switch: &Optional<bool>) {
        let is_linux_only = match kind {
            Kind::Raid
            | Kind::Btrfs
            | Kind::Filesystem
            | Kind::Bond
            | Kind::Ecc
            | Kind::Hwmon
            | Kind::Unit => true,
            Kind::Zfs | Kind::Drive | Kind::Bmc | Kind::Ups => false,
        };
        if self.platform != Platform::Linux
            && is_linux_only
            && let Some(key) = switch
            && key.0
        {
            let name = kind.name();
            self.warn(
                &key.span,
                format!("the `{name}` check works only on Linux; remove this line"),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Document;

    /// The error, or else the warnings.
    fn messages(text: &str, platform: Platform) -> String {
        match Document::built_in(text).resolve_for(platform) {
            Ok(loaded) => loaded.warnings.iter().map(ToString::to_string).collect(),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn what_only_linux_has_is_named_on_other_systems_alone() {
        for (text, expected) in [
            ("[panel]\ndevice = 'spi:/dev/spidev0.0'", "only on Linux"),
            ("[panel]\ndevice = 'i2c:/dev/i2c-1@0x2a'", "only on Linux"),
            (
                "[health]\nraid = true",
                "the `raid` check works only on Linux",
            ),
            (
                "[[page]]\nlines = ['{cpu.iowait}']",
                "measured only on Linux",
            ),
            (
                "[source.a]\nfile = '/proc/loadavg'",
                "only Linux has this file",
            ),
        ] {
            let other = messages(text, Platform::Other);
            assert!(other.contains(expected), "{text}\n{other}");
            assert_eq!(messages(text, Platform::Linux), "");
        }
    }

    #[test]
    fn what_every_system_has_gets_no_warning() {
        for text in [
            "",
            "[health]\nzfs = true\nraid = false",
            "[source.a]\nfile = '/system'",
        ] {
            assert_eq!(messages(text, Platform::Other), "");
        }
    }
}
