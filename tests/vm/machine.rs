//! qemu, and the channel to the agent in its guest.

use std::cell::RefCell;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, unbounded};
use tempfile::TempDir;

use crate::WAIT_LIMIT;

const USB_SOCKETS: usize = 2;

/// qemu is killed when this is dropped. The image's disk is never written.
pub(crate) struct Machine {
    qemu: RefCell<Child>,
    agent: UnixStream,
    messages: Receiver<String>,
    folder: TempDir,
}

fn path_from(variable: &str, maker: &str) -> PathBuf {
    let path = std::env::var_os(variable)
        .unwrap_or_else(|| panic!("set {variable} to the path that {maker} prints"));
    fs::canonicalize(path).unwrap_or_else(|error| panic!("{variable}: {error}"))
}

impl Machine {
    /// The guest has `uart` as `/dev/ttyS1`, and the package as `/mnt/faceplate.deb`.
    pub(crate) fn start(uart: &Path) -> Self {
        let image = path_from("FACEPLATE_VM_IMAGE", "tests/vm/build-image");
        let package = path_from("FACEPLATE_DEB", "packaging/build-deb");
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("share")).unwrap();
        fs::copy(package, folder.path().join("share/faceplate.deb")).unwrap();
        std::os::unix::fs::symlink(image, folder.path().join("image")).unwrap();
        std::os::unix::fs::symlink(uart, folder.path().join("uart")).unwrap();

        let mut qemu = qemu_command(folder.path()).spawn().unwrap();
        let deadline = Instant::now() + WAIT_LIMIT;
        let agent = loop {
            if let Ok(agent) = UnixStream::connect(folder.path().join("agent")) {
                break agent;
            }
            assert_eq!(qemu.try_wait().unwrap(), None, "qemu did not start");
            assert!(Instant::now() < deadline, "qemu made no socket");
            thread::sleep(Duration::from_millis(50));
        };

        let (sender, messages) = unbounded();
        let reader = BufReader::new(agent.try_clone().unwrap());
        thread::spawn(move || {
            for message in reader.split(0).map_while(Result::ok) {
                let _ = sender.send(String::from_utf8_lossy(&message).into_owned());
            }
        });
        Self {
            qemu: RefCell::new(qemu),
            agent,
            messages,
            folder,
        }
    }

    pub(crate) fn send(&self, message: &str) {
        let bytes = [message.as_bytes(), &[0]].concat();
        (&self.agent).write_all(&bytes).unwrap();
    }

    pub(crate) fn receive(&self, timeout: Duration) -> Option<String> {
        self.messages.recv_timeout(timeout).ok()
    }

    pub(crate) fn has_message(&self) -> bool {
        !self.messages.is_empty()
    }

    /// Whatever connects here is a USB device in that socket of the guest.
    pub(crate) fn usb_socket(&self, number: usize) -> PathBuf {
        self.folder.path().join(format!("usb{number}"))
    }

    /// What the guest has written to its console.
    pub(crate) fn console(&self) -> String {
        let bytes = fs::read(self.folder.path().join("console")).unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub(crate) fn is_off(&self) -> bool {
        self.qemu.borrow_mut().try_wait().unwrap().is_some()
    }
}

/// Paths are relative to `folder`, so that none can hold a character that qemu's options give a meaning.
fn qemu_command(folder: &Path) -> Command {
    let unpacked = folder.join("image/qemu");
    let libraries = unpacked.join("usr/lib/x86_64-linux-gnu");
    let search_path = [&libraries, &unpacked.join("lib/x86_64-linux-gnu")];
    let mut qemu = Command::new(unpacked.join("usr/bin/qemu-system-x86_64"));
    qemu.current_dir(folder)
        .stdin(Stdio::null())
        .env(
            "LD_LIBRARY_PATH",
            std::env::join_paths(search_path).unwrap(),
        )
        .env("QEMU_MODULE_DIR", libraries.join("qemu"));

    let options = "
        -L image/qemu/usr/share/qemu -L image/qemu/usr/share/seabios
        -accel tcg -m 400 -nodefaults -display none -nic none
        -kernel image/kernel -initrd image/initrd
        -drive file=image/disk,format=raw,if=virtio,snapshot=on
        -virtfs local,path=share,mount_tag=share,security_model=none,readonly=on
        -serial file:console
        -chardev serial,id=uart,path=uart -serial chardev:uart
        -device qemu-xhci";
    qemu.args(options.split_whitespace());
    // The kernel's check of its timer can fail by mistake on a busy host.
    qemu.args([
        "-append",
        "console=ttyS0 quiet no_timer_check mitigations=off cryptomgr.notests",
    ]);
    for number in 0..USB_SOCKETS {
        let options = format!(
            "-chardev socket,id=usb{number},path=usb{number},server=on,wait=off
             -device usb-redir,chardev=usb{number}"
        );
        qemu.args(options.split_whitespace());
    }
    let agent = "
        -chardev socket,id=agent,path=agent,server=on,wait=off
        -device virtio-serial -device virtserialport,chardev=agent";
    qemu.args(agent.split_whitespace());
    qemu
}

impl Drop for Machine {
    fn drop(&mut self) {
        let _ = self.qemu.get_mut().kill();
        let _ = self.qemu.get_mut().wait();
    }
}
