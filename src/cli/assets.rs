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
    after_help = "Files of the same names are replaced. The units look for faceplate in /usr/local/bin, \
    then /usr/bin."
)]
pub(crate) struct Arguments {
    /// The prefix to write lib/ and share/ in, such as /usr/local
    #[arg(value_name = "DIR")]
    prefix: PathBuf,
}

macro_rules! files {
    ($($source:literal => $place:literal,)*) => { [$(($place, include_str!(concat!("../../", $source))),)*] };
}

const FILES: &[(&str, &str)] = &files! {
    "packaging/faceplate.service" => "lib/systemd/system/faceplate.service",
    "packaging/faceplate@.service" => "lib/systemd/system/faceplate@.service",
    "packaging/faceplate-health.service" => "lib/systemd/system/faceplate-health.service",
    "packaging/faceplate-health.timer" => "lib/systemd/system/faceplate-health.timer",
    "packaging/faceplate.sysusers" => "lib/sysusers.d/faceplate.conf",
    "packaging/70-faceplate.rules" => "lib/udev/rules.d/70-faceplate.rules",
    "packaging/50-faceplate.polkit.rules" => "share/polkit-1/rules.d/50-faceplate.rules",
    "config.example.toml" => "share/faceplate/config.example.toml",
    "config.schema.json" => "share/faceplate/config.schema.json",
    "packaging/examples/alerts.yml" => "share/faceplate/examples/alerts.yml",
    "packaging/examples/fleet.toml" => "share/faceplate/examples/fleet.toml",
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
    let mut files: Vec<(String, Vec<u8>)> = Vec::new();
    for &(place, text) in FILES {
        // systemd looks for a program with no path in /usr/local/bin and /usr/bin.
        files.push((
            place.into(),
            text.replace("=/usr/bin/faceplate ", "=faceplate ").into(),
        ));
    }
    for (name, text) in BUILT_IN_THEMES {
        files.push((format!("share/faceplate/themes/{name}.toml"), text.into()));
    }
    for (shell, place) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(
            shell,
            &mut super::Arguments::command(),
            "faceplate",
            &mut script,
        );
        files.push((place.into(), script));
    }
    let mut command = super::Arguments::command().disable_help_subcommand(true);
    command.build();
    man_pages(&command, &mut files)?;

    for (place, bytes) in &files {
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

/// One for `command`, and one for each command under it.
fn man_pages(command: &clap::Command, files: &mut Vec<(String, Vec<u8>)>) -> io::Result<()> {
    let man = clap_mangen::Man::new(command.clone())
        .source(concat!("faceplate ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    let page = String::from_utf8_lossy(&page).replace("\n.SH EXTRA\n", "\n.SH NOTES\n");
    files.push((
        format!("share/man/man1/{}", man.get_filename()),
        page.into(),
    ));
    command
        .get_subcommands()
        .filter(|inner| !inner.is_hide_set())
        .try_for_each(|inner| man_pages(inner, files))
}

fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), |folder| {
        fs::DirBuilder::new()
            .recursive(true)
            .mode(0o755)
            .create(folder)
    })?;
    fs::write(path, bytes)?;
    // Whatever the umask: polkit and man do not read as root.
    fs::set_permissions(
        path,
        Permissions::from_mode(if bytes.starts_with(b"#!") {
            0o755
        } else {
            0o644
        }),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::SPECS;

    fn file(name: &str) -> &'static str {
        FILES
            .iter()
            .find(|(place, _)| place.ends_with(name))
            .unwrap()
            .1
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
