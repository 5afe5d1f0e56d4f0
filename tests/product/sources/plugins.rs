//! Real Nagios plugins, against files and loopback servers that the tests set up.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};
use std::thread;

use super::{alerts, wait_for_alerts};
use crate::support::{Daemon, Emulated, Process, eventually, succeed};

/// `command` is a plugin's name and its arguments, separated by spaces.
fn check(name: &str, command: &str) -> String {
    let command = format!("/usr/lib/nagios/plugins/{command}");
    let argv: Vec<_> = command.split(' ').collect();
    format!("[[check]]\nname = '{name}'\ninterval = 1\ncommand = {argv:?}\n")
}

#[test]
#[ignore = "needs Debian's monitoring-plugins-basic"]
fn each_exit_status_gives_its_alert() {
    let module = Emulated::start("--model cfa635");
    let checks = [0, 1, 2, 3]
        .map(|status| check(&format!("s{status}"), &format!("check_dummy {status} said")));
    let daemon = Daemon::start(&module, "", &checks.concat());
    let expected = [
        "check:s1 warning WARNING: said",
        "check:s2 critical CRITICAL: said",
        "check:s3 warning UNKNOWN: said",
    ];
    daemon.wait_for("three alerts", |status| {
        let mut alerts = alerts(status);
        alerts.sort();
        alerts == expected
    });
}

#[test]
#[ignore = "needs Debian's monitoring-plugins-basic"]
fn performance_data_reach_a_page_in_their_units() {
    let mut module = Emulated::start("--model cfa635");
    let config = check("load", "check_load -w 9999 -c 9999")
        + &check("disk", "check_disk -w 0% -c 0% -p /")
        + r#"[[page]]
             lines = [
               '{if check[load].load15 >= 0 then "load" else "no"} {check[load].state}',
               '{if check[disk]./ > 1MiB then "bytes" else "no"} {check[disk].state}',
             ]"#;
    let _daemon = Daemon::start(&module, "", &config);
    module.wait_for_text("load ok");
    module.wait_for_text("bytes ok");
}

fn answer(mut client: &TcpStream, status: u16) {
    let mut lines = BufReader::new(client).lines().map_while(Result::ok);
    lines.find(String::is_empty);
    let _ = write!(client, "HTTP/1.0 {status} Said\r\n\r\nbody");
}

#[test]
#[ignore = "needs Debian's monitoring-plugins-basic"]
fn a_web_servers_failure_is_raised_without_its_performance_data_and_then_cleared() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let status = Arc::new(AtomicU16::new(500));
    let served = status.clone();
    thread::spawn(move || {
        for client in listener.incoming().map_while(Result::ok) {
            answer(&client, served.load(Ordering::Relaxed));
        }
    });
    let mut module = Emulated::start("--model cfa635");
    let config = check("web", &format!("check_http -I 127.0.0.1 -p {port}"))
        + "[[page]]\nlines = ['Size {check[web].size}']";
    let daemon = Daemon::start(&module, "", &config);
    daemon.wait_for("the alert", |status| {
        let alert = alerts(status).concat();
        alert.starts_with("check:web critical HTTP CRITICAL: HTTP/1.0 500")
            && alert.ends_with("response time")
    });
    status.store(200, Ordering::Relaxed);
    wait_for_alerts(&daemon, &[]);
    module.wait_for_text("Size 25B");
}

#[test]
#[ignore = "needs Debian's monitoring-plugins-basic and openssl"]
fn a_certificate_that_expires_soon_is_a_warning() {
    let module = Emulated::start("--model cfa635");
    let openssl = |arguments: &str| {
        let mut command = Command::new("openssl");
        command.args(arguments.split(' '));
        command.current_dir(module.directory.path());
        command
    };
    succeed(&mut openssl(
        "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -days 10 -subj /CN=www",
    ));
    let server = Process::start(&mut openssl(
        "s_server -key key -cert cert -www -accept 127.0.0.1:0",
    ));
    let port = eventually("the server's port", || {
        let line = server.lines.try_recv().ok()?;
        Some(line.strip_prefix("ACCEPT 127.0.0.1:")?.to_owned())
    });
    let config = check(
        "cert",
        &format!("check_http -I 127.0.0.1 -p {port} -C 14,3"),
    );
    let daemon = Daemon::start(&module, "", &config);
    daemon.wait_for("the alert", |status| {
        let alert = alerts(status).concat();
        alert.starts_with("check:cert warning WARNING - Certificate 'www' expires in")
    });
}
