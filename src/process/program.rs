//! Finding a program, and starting it without the daemon's protection from the OOM killer.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

/// Where the C library looks when `PATH` is not set.
const DEFAULT_PATH: &str = "/bin:/usr/bin";
const OOM_SCORE_FILE: &str = "/proc/self/oom_score_adj";

/// Why a command did not start.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the command is empty; name a program")]
    Empty,
    #[error("`{program}` was not found; {}", fix_for_missing(program))]
    NotFound { program: String },
    #[error("`{program}` may not be run; make it executable for this user")]
    NotPermitted { program: String },
    #[error("`{program}` is not a program; a script needs a first line such as #!/bin/sh")]
    NotAProgram { program: String },
    #[error("the previous run of `{program}` cannot be killed; look for a dead mount or device")]
    LastRunIsStuck { program: String },
    #[error("cannot start `{program}`: {cause}")]
    Other { program: String, cause: String },
}

fn fix_for_missing(program: &str) -> &'static str {
    if program.contains(' ') {
        "no shell is used, so give each argument as its own string"
    } else {
        "install it, or give its full path"
    }
}

impl StartError {
    pub(super) fn from_io(program: &str, error: &io::Error) -> Self {
        let program = program.to_owned();
        match error.kind() {
            ErrorKind::NotFound => Self::NotFound { program },
            ErrorKind::PermissionDenied => Self::NotPermitted { program },
            _ if error.raw_os_error() == Some(Errno::ENOEXEC as i32) => {
                Self::NotAProgram { program }
            }
            _ => Self::Other {
                program,
                cause: error.to_string(),
            },
        }
    }
}

/// The file that running `program` would start.
pub(crate) fn find_program(program: &str) -> Result<PathBuf, StartError> {
    let candidates: Vec<PathBuf> = if program.contains('/') {
        vec![program.into()]
    } else {
        let folders = env::var_os("PATH").unwrap_or_else(|| DEFAULT_PATH.into());
        env::split_paths(&folders)
            .map(|folder| folder.join(program))
            .collect()
    };
    let is_runnable = |path: &&PathBuf| path.is_file() && access(*path, AccessFlags::X_OK).is_ok();
    if let Some(path) = candidates.iter().find(is_runnable) {
        return Ok(path.clone());
    }
    let program = program.to_owned();
    if candidates.iter().any(|path| path.exists()) {
        Err(StartError::NotPermitted { program })
    } else {
        Err(StartError::NotFound { program })
    }
}

/// A command for `program`, to which the arguments are still to be added.
///
/// A child inherits its parent's `oom_score_adj`. If the service manager has lowered the daemon's,
/// a plugin that leaks memory would be spared while the host's own services were killed, so the
/// child's is put back to 0.
pub(super) fn command(program: &str) -> Result<Command, StartError> {
    static IS_PROTECTED: LazyLock<bool> = LazyLock::new(|| {
        fs::read_to_string(OOM_SCORE_FILE).is_ok_and(|score| score.starts_with('-'))
    });
    if *IS_PROTECTED {
        with_oom_score(program, 0)
    } else {
        Ok(Command::new(program))
    }
}

/// Has `sh` set its own score and then become `program`.
///
/// The score is thus set before the program can fork or change its user, which a write from the
/// daemon could not promise, and with no `unsafe` hook between fork and exec. The script is fixed,
/// and `"$@"` passes the arguments on unread.
fn with_oom_score(program: &str, score: i32) -> Result<Command, StartError> {
    // Found here, as the shell would report a missing program only by an exit status.
    let path = Path::new(".").join(find_program(program)?);
    let script = format!("echo {score} 2>/dev/null >{OOM_SCORE_FILE}; exec \"$@\"");
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &script, "faceplate"]).arg(path);
    Ok(command)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// Only root may lower a score, so this raises it. The way is the same.
    #[test]
    fn the_oom_score_is_set_before_the_program_starts_and_arguments_stay_as_they_are() {
        let output = |program, arguments: &[&str]| {
            let mut command = with_oom_score(program, 1000).unwrap();
            String::from_utf8(command.args(arguments).output().unwrap().stdout).unwrap()
        };
        assert_eq!(output("cat", &[OOM_SCORE_FILE]), "1000\n");
        assert_eq!(
            output("printf", &["%s|", "a b", "", "$HOME", "*"]),
            "a b||$HOME|*|"
        );
        assert!(matches!(
            with_oom_score("no-such-program", 0),
            Err(StartError::NotFound { .. })
        ));
    }
}
