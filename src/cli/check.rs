//! `faceplate check`: finds the mistakes in a config without using it.

use std::io::{self, Write};
use std::path::PathBuf;

use super::{ConfigFlag, Failure, Outcome};
use crate::config;
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "It opens no port and runs no command. Warnings do not change the exit status."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
    /// The config file, in place of --config
    #[arg(value_name = "FILE", conflicts_with = "config")]
    file: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let mut loaded = match &arguments.file {
        Some(file) => config::load(Some(file))?,
        None => arguments.config.load()?,
    };
    loaded.warnings.append(&mut loaded.cautions);
    super::warn(&loaded.warnings);
    if !loaded.unsupported.is_empty() {
        let errors: Vec<_> = loaded.unsupported.iter().map(ToString::to_string).collect();
        return Err(Failure::Usage(errors.join("\nerror: ")));
    }
    let verdict = match (&loaded.path, loaded.warnings.len()) {
        (None, _) => "There is no config file, so faceplate shows its built-in pages.".to_owned(),
        (Some(path), 0) => format!("{}: ok", path.display()),
        (Some(path), 1) => format!("{}: ok, with 1 warning", path.display()),
        (Some(path), count) => format!("{}: ok, with {count} warnings", path.display()),
    };
    Ok(writeln!(io::stdout(), "{}", printable(&verdict))?)
}
