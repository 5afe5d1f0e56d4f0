//! `faceplate check`: finds the mistakes in a config without using it.

use std::io::{self, Write};

use super::{ConfigFlag, Failure, Outcome};
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "It opens no port and runs no command. Warnings do not change the exit status."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let loaded = arguments.config.load()?;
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
