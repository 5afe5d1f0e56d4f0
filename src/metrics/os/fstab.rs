//! `/etc/fstab`, which has the same form on Linux and FreeBSD.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use crate::metrics::{files, mounts};

/// The mount points that are listed without the option `ro`.
pub(super) fn writable_points(root: &Path) -> Vec<PathBuf> {
    let mut points = Vec::new();
    // A host need not have the file.
    let _ = files::each_line(&root.join("etc/fstab"), |line| {
        if let Some([source, point, _, options]) = files::words(line)
            && !source.starts_with('#')
            && !options
                .split(',')
                .any(|option| matches!(option, "ro" | "bind" | "rbind"))
        {
            points.push(OsString::from_vec(mounts::unescape(point.as_bytes())).into());
        }
        ControlFlow::Continue(())
    });
    points
}
