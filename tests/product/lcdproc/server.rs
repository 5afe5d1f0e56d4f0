//! What only real sockets can show. These need nothing but the binary.

use std::io::Write;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, thread};

use super::{Client, Served, config};
use crate::support::{Daemon, Emulated, eventually, free_port};

#[test]
fn a_client_outlasts_a_replug_and_a_reload_but_not_a_move() {
    let mut served = Served::start("635");
    let mut client = Client::greeted(served.port);
    client.show("21°C in rack");
    served.module.wait_for_text("21°C in rack");
    served.module.control("unplug");
    client.until("ignore s");
    assert_eq!(
        client.ask("hello"),
        ["connect LCDproc 0.5.9 protocol 0.3 lcd wid 20 hgt 4 cellwid 5 cellhgt 8"]
    );
    served.module.control("replug");
    client.until("listen s");

    served
        .daemon
        .save(&format!("theme = 'plain'\n{}", config(served.port)));
    served.daemon.ask(&["reload"]);
    client.obey("widget_set s w 1 1 {still here}");
    served.module.wait_for_text("still here");

    let port = free_port();
    served.daemon.save(&config(port));
    served.daemon.ask(&["reload"]);
    assert_eq!(client.line(), None);
    served
        .module
        .wait_for("the screen to go", |state| !state.shows("still here"));
    Client::greeted(port).obey("screen_add s");
}

#[test]
fn a_port_in_use_is_logged_and_tried_again_at_a_reload() {
    let (module, other) = (
        Emulated::start("--model cfa633"),
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    let port = other.local_addr().unwrap().port();
    let daemon = Daemon::start(&module, "", &config(port));
    daemon.process.wait_for_error("If LCDd is running");
    drop(other);
    daemon.ask(&["reload"]);
    Client::greeted(port);
}

#[test]
fn a_script_that_sends_and_leaves_is_answered_and_obeyed() {
    let mut served = Served::start("635");
    let mut client = Client::connect(served.port);
    client.send(&format!("hello\n{}output 16", "noop\n".repeat(1000)));
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(std::iter::from_fn(|| client.line()).count(), 1002);
    served
        .module
        .wait_for("a red LED", |state| state["leds"][0]["red"] == 100);

    let mut client = Client::greeted(served.port);
    assert_eq!(
        client.ask(&"x".repeat(100_000)),
        ["huh? Too many bytes in a line: the limit is 8192"]
    );
    client.send("bye");
    assert_eq!(client.line(), None);
}

#[test]
fn one_client_too_many_is_turned_away_and_a_place_is_freed_by_leaving() {
    let served = Served::start("633");
    let mut clients: Vec<_> = (0..128).map(|_| Client::greeted(served.port)).collect();
    assert_eq!(
        Client::connect(served.port).line().unwrap(),
        "huh? Too many clients: the limit is 128"
    );
    clients
        .iter_mut()
        .for_each(|client| client.obey("screen_add s"));
    clients.pop();
    eventually("a free place", || {
        let mut client = Client::connect(served.port);
        let _ = client.0.get_mut().write_all(b"hello\n");
        client.line().filter(|line| line.starts_with("connect"))
    });
}

#[test]
fn a_client_that_never_reads_is_dropped_and_a_flood_holds_nobody_up() {
    let mut served = Served::start("633");
    let (port, done) = (served.port, AtomicBool::new(false));
    let mut deaf = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let mut polite = Client::greeted(port);
    // Each of these gets twelve times its length in reply.
    while deaf.write_all("hello\n".repeat(1000).as_bytes()).is_ok() {}
    served
        .daemon
        .process
        .wait_for_error("does not read its replies");

    let mut flood = Client::greeted(port);
    flood.show("flood");
    thread::scope(|scope| {
        let mut writer = flood.0.get_ref().try_clone().unwrap();
        let (done, lines) = (
            &done,
            "widget_set s w 1 1 flood-a\nwidget_set s w 1 1 flood-b\n".repeat(100),
        );
        scope.spawn(move || while writer.write_all(lines.as_bytes()).is_ok() {});
        let stream = flood.0.get_ref().try_clone().unwrap();
        scope.spawn(move || while !done.load(Ordering::Relaxed) && flood.line().is_some() {});
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            served.module.wait_for_text("flood-");
            polite.obey("client_add_key -exclusively Up");
            served.module.control("tap up");
            polite.until("key Up");
            served.module.control("tap enter");
            served.module.wait_for_text("Alerts");
        }));
        done.store(true, Ordering::Relaxed);
        stream.shutdown(Shutdown::Both).unwrap();
        outcome.unwrap();
    });
}

#[test]
fn the_server_s_thread_never_wakes_while_its_clients_are_quiet() {
    let mut served = Served::start("633");
    let mut client = Client::greeted(served.port);
    client.show("quiet");
    served.module.wait_for_text("quiet");
    let tasks = fs::read_dir(format!("/proc/{}/task", served.daemon.process.id())).unwrap();
    let task = tasks
        .map(|task| task.unwrap().path())
        .find(|task| {
            fs::read_to_string(task.join("comm")).is_ok_and(|name| name.trim() == "lcdproc")
        })
        .unwrap();
    let switches = || {
        let status = fs::read_to_string(task.join("status")).unwrap();
        status
            .lines()
            .filter(|line| line.contains("ctxt_switches"))
            .collect::<String>()
    };
    eventually("two seconds of sleep", || {
        let before = switches();
        thread::sleep(std::time::Duration::from_secs(2));
        (switches() == before).then_some(())
    });
}
