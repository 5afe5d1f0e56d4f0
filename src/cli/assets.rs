//! `faceplate assets`: writes what a package would install beside the binary, for those who have only the binary.
//!
//! It enables nothing, and writes no config.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Failure, Outcome};
use crate::config::BUILT_IN_THEMES;
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "Files of the same names are replaced. The systemd units look for faceplate in /usr/local/bin, \
    then /usr/bin. FreeBSD's rc.d script runs /usr/local/bin/faceplate."
)]
pub(crate) struct Arguments {
    /// Where to install, such as /usr/local
    #[arg(value_name = "DIR")]
    prefix: PathBuf,
    /// The operating system to write the service's files for
    #[arg(long, value_enum, default_value_t = THIS_SYSTEM)]
    system: System,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum System {
    Linux,
    Freebsd,
}

const THIS_SYSTEM: System = if cfg!(target_os = "linux") {
    System::Linux
} else {
    System::Freebsd
};

/// A file of the source tree that is built into the binary.
struct Embedded {
    /// Relative to the prefix.
    place: &'static str,
    text: &'static str,
}

struct Asset {
    /// Relative to the prefix.
    place: String,
    bytes: Vec<u8>,
}

macro_rules! files {
    ($($source:literal => $place:literal,)*) => {
        [$(Embedded { place: $place, text: include_str!(concat!("../../", $source)) },)*]
    };
}

const COMMON_FILES: &[Embedded] = &files! {
    "config.example.toml" => "share/faceplate/config.example.toml",
    "config.schema.json" => "share/faceplate/config.schema.json",
    "packaging/examples/alerts.yml" => "share/faceplate/examples/alerts.yml",
    "packaging/examples/fleet.toml" => "share/faceplate/examples/fleet.toml",
};

const FREEBSD_FILES: &[Embedded] = &files! {
    "packaging/freebsd/faceplate.rc" => "etc/rc.d/faceplate",
    "packaging/freebsd/faceplate.devd.conf" => "etc/devd/faceplate.conf",
    "packaging/freebsd/faceplate.cron" => "etc/cron.d/faceplate",
};

const LINUX_FILES: &[Embedded] = &files! {
    "packaging/faceplate.service" => "lib/systemd/system/faceplate.service",
    "packaging/faceplate@.service" => "lib/systemd/system/faceplate@.service",
    "packaging/faceplate-health.service" => "lib/systemd/system/faceplate-health.service",
    "packaging/faceplate-health.timer" => "lib/systemd/system/faceplate-health.timer",
    "packaging/faceplate.sysusers" => "lib/sysusers.d/faceplate.conf",
    "packaging/70-faceplate.rules" => "lib/udev/rules.d/70-faceplate.rules",
    "packaging/50-faceplate.polkit.rules" => "share/polkit-1/rules.d/50-faceplate.rules",
    "packaging/examples/address/menu.toml" => "share/faceplate/examples/address/menu.toml",
    "packaging/examples/address/faceplate-address" => "share/faceplate/examples/address/faceplate-address",
    "packaging/examples/address/faceplate-address@.service" => "share/faceplate/examples/address/faceplate-address@.service",
    "packaging/examples/address/50-faceplate-address.rules" => "share/faceplate/examples/address/50-faceplate-address.rules",
};

const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "share/bash-completion/completions/faceplate"),
    (
        Shell::Fish,
        "share/fish/vendor_completions.d/faceplate.fish",
    ),
    (Shell::Zsh, "share/zsh/site-functions/_faceplate"),
];

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let files = assets(arguments.system)?;
    for Asset { place, bytes } in &files {
        let path = arguments.prefix.join(place);
        write(&path, bytes).map_err(|error| {
            Failure::Failed(format!(
                "cannot write {}: {error}; run this as root, or name another folder",
                path.display()
            ))
        })?;
    }
    Ok(writeln!(
        io::stdout(),
        "Wrote {} files in {}.",
        files.len(),
        printable(&arguments.prefix.display().to_string())
    )?)
}

fn assets(system: System) -> io::Result<Vec<Asset>> {
    let service_files = match system {
        System::Linux => LINUX_FILES,
        System::Freebsd => FREEBSD_FILES,
    };
    let mut files = Vec::new();
    for file in COMMON_FILES.iter().chain(service_files) {
        // systemd looks for a program with no path in /usr/local/bin and /usr/bin.
        let text = file.text.replace("=/usr/bin/faceplate ", "=faceplate ");
        files.push(Asset {
            place: file.place.into(),
            bytes: text.into(),
        });
    }
    for (name, text) in BUILT_IN_THEMES {
        files.push(Asset {
            place: format!("share/faceplate/themes/{name}.toml"),
            bytes: text.into(),
        });
    }
    for (shell, place) in COMPLETIONS {
        let mut bytes = Vec::new();
        let mut command = super::Arguments::command();
        clap_complete::generate(shell, &mut command, "faceplate", &mut bytes);
        files.push(Asset {
            place: place.into(),
            bytes,
        });
    }
    let mut command = super::Arguments::command().disable_help_subcommand(true);
    command.build();
    add_man_pages(&command, &mut files)?;
    Ok(files)
}

/// One for `command`, and one for each command under it.
fn add_man_pages(command: &clap::Command, files: &mut Vec<Asset>) -> io::Result<()> {
    let man = clap_mangen::Man::new(command.clone())
        .source(concat!("faceplate ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    let page = String::from_utf8_lossy(&page).replace("\n.SH EXTRA\n", "\n.SH NOTES\n");
    files.push(Asset {
        place: format!("share/man/man1/{}", man.get_filename()),
        bytes: page.into(),
    });
    for inner in command.get_subcommands() {
        if !inner.is_hide_set() {
            add_man_pages(inner, files)?;
        }
    }
    Ok(())
}

fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::DirBuilder::new()
            .recursive(true)
            .mode(0o755)
            .create(folder)?;
    }
    fs::write(path, bytes)?;
    // Whatever the umask: polkit and man do not read as root.
    let mode = if bytes.starts_with(b"#!") {
        0o755
    } else {
        0o644
    };
    fs::set_permissions(path, Permissions::from_mode(mode))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::protocol::model::SPECS;

    fn file(name: &str) -> &'static str {
        let mut files = LINUX_FILES.iter().chain(FREEBSD_FILES);
        files.find(|file| file.place.ends_with(name)).unwrap().text
    }

    #[test]
    fn the_devd_rule_names_every_usb_model_and_nothing_else() {
        let mut named = BTreeSet::new();
        let mut vendor = "";
        for line in file("devd/faceplate.conf").lines() {
            match line.split('"').collect::<Vec<_>>()[..] {
                [_, "vendor", _, id, _] => vendor = id,
                [_, "product", _, ids, _] => {
                    for product in ids.trim_matches(['(', ')']).split('|') {
                        named.insert(format!("{vendor}:{product}"));
                    }
                }
                _ => {}
            }
        }
        let ids = SPECS.iter().flat_map(|spec| spec.usb_ids);
        let known = ids.map(|id| format!("{:#06x}:{:#06x}", id.vendor, id.product));
        assert_eq!(named, known.collect());
    }

    #[test]
    fn the_template_unit_differs_from_the_plain_one_only_in_its_names() {
        let template = file("/faceplate@.service");
        let plain = template
            .replace("/%i.toml", "/config.toml")
            .replace("-%i", "")
            .replace(" %i", "");
        assert_eq!(plain, file("/faceplate.service"));
        for own in [
            "/%i.toml",
            "SOCKET=/run/faceplate-%i/",
            "RuntimeDirectory=faceplate-%i",
            "StateDirectory=faceplate-%i",
        ] {
            assert!(template.contains(own), "{own}");
        }
    }

    #[test]
    fn the_udev_rule_names_every_usb_model() {
        for spec in SPECS {
            for id in spec.usb_ids {
                let line = format!(
                    r#"ATTRS{{idVendor}}=="{:04x}", ATTRS{{idProduct}}=="{:04x}", ENV{{FACEPLATE_MODEL}}="{}""#,
                    id.vendor,
                    id.product,
                    spec.model.to_string().to_lowercase()
                );
                assert!(file("/70-faceplate.rules").contains(&line), "{line}");
            }
        }
    }
}
