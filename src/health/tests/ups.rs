use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use super::{NOTHING, TestHost};

/// A host whose NUT server answers one connection with each status in turn, and then stops.
fn host_with_statuses(statuses: &'static [&'static str]) -> (TestHost, thread::JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut host = TestHost::new();
    host.configure(&format!("ups = 'rack@{}'", listener.local_addr().unwrap()));
    let server = thread::spawn(move || {
        for status in statuses {
            let (stream, _) = listener.accept().unwrap();
            for request in BufReader::new(&stream).lines().map_while(Result::ok) {
                let reply = match request.as_str() {
                    "GET VAR rack ups.status" if status.starts_with("ERR") => status.to_string(),
                    "GET VAR rack ups.status" => format!("VAR rack ups.status \"{status}\""),
                    "GET VAR rack battery.charge" => "VAR rack battery.charge \"64\"".into(),
                    "LOGOUT" => "OK Goodbye".into(),
                    _ => "ERR VAR-NOT-SUPPORTED".into(),
                };
                let _ = (&stream).write_all(format!("{reply}\n").as_bytes());
            }
        }
    });
    (host, server)
}

#[test]
fn each_status_has_its_state() {
    let (mut host, server) = host_with_statuses(&[
        "ERR UNKNOWN-UPS",
        "OB DISCHRG",
        "OB LB",
        "ALARM OL RB",
        "OL CHRG BOOST",
        "ERR DATA-STALE",
        "<html>",
    ]);
    for expected in [
        "unknown ups:rack: UPS rack: the NUT server has no UPS of that name",
        "warning ups:rack: UPS rack on battery 64%",
        "critical ups:rack: UPS rack battery low 64%",
        "warning ups:rack: UPS rack replace battery",
        "ok ups:rack: UPS rack on mains",
        "unknown ups:rack: UPS rack: NUT has lost the UPS; check its cable and driver",
        "unknown ups:rack: UPS rack: the server replied `<html>`",
    ] {
        assert_eq!(host.round(), [expected]);
    }
    assert_eq!(host.alerts(), ["warning ups:rack"]);
    server.join().unwrap();
}

#[test]
fn a_ups_that_is_taken_out_of_the_config_takes_its_alert_along() {
    let (mut host, server) = host_with_statuses(&["OB"]);
    host.round();
    server.join().unwrap();
    assert_eq!(host.alerts(), ["warning ups:rack"]);
    host.configure("");
    assert_eq!(host.round(), NOTHING);
}
