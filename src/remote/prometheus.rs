//! `/metrics`: what only the module can see, in Prometheus's text format. The host's own metrics are left
//! to node_exporter.

use std::io;
use std::net::{SocketAddr, TcpListener};

use super::server::Server;
use super::status::{FanStatus, LinkState, Status};
use crate::safety::alerts::Level;
use crate::text::printable;

const MAX_CLIENTS: usize = 32;
const MAX_REQUEST: usize = 8192;

/// `status` gives `None` if the daemon does not answer.
pub(crate) fn serve(
    address: SocketAddr,
    status: impl Fn() -> Option<Status> + Send + Sync + 'static,
) -> Result<Server, String> {
    let start = || -> io::Result<Server> {
        let listener = TcpListener::bind(address)?;
        let socket = listener.try_clone()?.into();
        let accept = move || {
            listener
                .accept()
                .and_then(|(stream, _)| stream.set_nonblocking(true).map(|()| stream.into()))
        };
        Server::start(
            socket,
            accept,
            MAX_CLIENTS,
            response("503 Service Unavailable", "too many clients\n", true),
            move |mut client| {
                let request = client.request(MAX_REQUEST, |bytes| {
                    bytes.windows(2).any(|pair| pair == b"\n\n")
                        || bytes.windows(3).any(|end| end == b"\n\r\n")
                });
                client.answer(&request.map_or_else(
                    |why| response("400 Bad Request", &(why + "\n"), true),
                    |request| answer(&request, &status),
                ));
            },
        )
    };
    let explain =
        |error| format!("cannot listen on {address}: {error}; change `listen` under [prometheus]");
    start()
        .map(|server| server.at_address(address))
        .map_err(explain)
}

fn answer(request: &[u8], status: impl Fn() -> Option<Status>) -> Vec<u8> {
    let request = String::from_utf8_lossy(request);
    let mut words = request.split_whitespace();
    let (method, path) = (
        words.next(),
        words.next().and_then(|target| target.split('?').next()),
    );
    let (code, body) = match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => match status() {
            Some(status) => ("200 OK", exposition(&status)),
            None => (
                "503 Service Unavailable",
                "the daemon is stuck or stopping\n".into(),
            ),
        },
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "there is only /metrics\n".into()),
        _ => ("405 Method Not Allowed", "use GET /metrics\n".into()),
    };
    response(code, &body, method != Some("HEAD"))
}

fn response(code: &str, body: &str, with_body: bool) -> Vec<u8> {
    let headers = "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\nAllow: GET, HEAD\r\nConnection: close";
    format!(
        "HTTP/1.1 {code}\r\n{headers}\r\nContent-Length: {}\r\n\r\n{}",
        body.len(),
        if with_body { body } else { "" }
    )
    .into_bytes()
}

/// Labels, already in braces, and a value.
type Sample = (String, f64);

fn sample(labels: &[(&str, &str)], value: impl Into<f64>) -> Sample {
    let label = |(name, value): &(&str, &str)| {
        format!(
            "{name}=\"{}\"",
            printable(value).replace('\\', "\\\\").replace('"', "\\\"")
        )
    };
    let labels: Vec<_> = labels.iter().map(label).collect();
    (
        if labels.is_empty() {
            String::new()
        } else {
            format!("{{{}}}", labels.join(","))
        },
        value.into(),
    )
}

fn exposition(status: &Status) -> String {
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<Sample>| {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        text += &format!("# HELP faceplate_{name} {help}\n# TYPE faceplate_{name} {kind}\n");
        text.extend(
            samples
                .into_iter()
                .map(|(labels, value)| format!("faceplate_{name}{labels} {value}\n")),
        );
    };
    let one = |value: f64| vec![sample(&[], value)];
    let link = &status.link;
    family(
        "build_info",
        "The daemon's version.",
        vec![sample(&[("version", &status.version)], 1)],
    );
    family(
        "config_ok",
        "Whether the config file as it stands is in use.",
        one(status.config.error.is_none().into()),
    );
    family(
        "link_up",
        "Whether a module is connected.",
        one((link.state == LinkState::Connected).into()),
    );
    let module = status.model.iter().map(|model| {
        sample(
            &[
                ("model", model),
                ("firmware", link.firmware.as_deref().unwrap_or("")),
                ("port", link.port.as_deref().unwrap_or("")),
            ],
            1,
        )
    });
    family("module_info", "The connected module.", module.collect());
    family(
        "watchdog_timeout_seconds",
        "The watchdog's time-out, or 0 if it is off.",
        one(status.watchdog_seconds.unwrap_or(0).into()),
    );

    let probes = |value: fn(Option<f64>) -> Option<f64>| {
        let probes = status.probes.iter();
        probes
            .filter_map(|probe| {
                Some(sample(
                    &[
                        ("id", &probe.id),
                        ("name", probe.name.as_ref().unwrap_or(&probe.id)),
                    ],
                    value(probe.celsius)?,
                ))
            })
            .collect()
    };
    family(
        "probe_up",
        "Whether a 1-Wire probe has a fresh reading.",
        probes(|celsius| Some(celsius.is_some().into())),
    );
    family(
        "probe_temperature_celsius",
        "A 1-Wire probe's temperature.",
        probes(|celsius| celsius),
    );

    let fans = |value: fn(&FanStatus) -> Option<f64>| {
        status
            .fans
            .iter()
            .filter_map(|fan| {
                Some(sample(
                    &[("port", &fan.port.to_string()), ("name", &fan.name)],
                    value(fan)?,
                ))
            })
            .collect()
    };
    family(
        "fan_rpm",
        "A fan's revolutions in a minute.",
        fans(|fan| fan.rpm.map(f64::from)),
    );
    family(
        "fan_power_ratio",
        "The power that a fan is given, from 0 to 1.",
        fans(|fan| fan.power.map(|power| f64::from(power) / 100.0)),
    );
    family(
        "fan_stalled",
        "Whether a fan has power and does not turn.",
        fans(|fan| Some(fan.stalled.into())),
    );

    let count = |level: Level| {
        sample(
            &[("level", level.name())],
            status
                .alerts
                .iter()
                .filter(|alert| alert.level == level)
                .count() as f64,
        )
    };
    family(
        "alerts",
        "Active alerts and messages.",
        [Level::Info, Level::Warning, Level::Critical]
            .map(count)
            .into(),
    );
    // Messages are only counted: their ids come from outside, and each would be a new series.
    let own = status.alerts.iter().filter(|alert| !alert.message);
    let own: std::collections::BTreeMap<_, _> = own
        .map(|alert| sample(&[("id", &alert.id), ("level", alert.level.name())], 1))
        .collect();
    family(
        "alert_active",
        "An active alert.",
        own.into_iter().collect(),
    );

    let counters = status.counters;
    for (name, help, value) in [
        (
            "link_sent_bytes_total",
            "Bytes sent to the module.",
            counters.bytes_sent,
        ),
        (
            "link_received_bytes_total",
            "Bytes received from the module.",
            counters.bytes_received,
        ),
        (
            "link_commands_total",
            "Commands sent to the module.",
            counters.commands,
        ),
        (
            "link_timeouts_total",
            "Commands that got no answer in time.",
            counters.timeouts,
        ),
        (
            "link_refusals_total",
            "Commands that the module refused.",
            counters.refusals,
        ),
        (
            "link_noise_bytes_total",
            "Received bytes that were part of no packet.",
            counters.noise_bytes,
        ),
        (
            "link_connects_total",
            "Times that a module was found.",
            counters.connects,
        ),
        (
            "module_reboots_total",
            "Times that the module restarted by itself.",
            counters.module_reboots,
        ),
    ] {
        family(name, help, one(value as f64));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_break_out_of_its_quotes() {
        assert_eq!(
            sample(&[("name", "a\"} 1\nb\\")], 2).0,
            r#"{name="a\"} 1 b\\"}"#
        );
    }

    #[test]
    fn only_get_metrics_reaches_the_daemon() {
        let code = |request: &str| {
            String::from_utf8(answer(request.as_bytes(), || None)).unwrap()[9..12].to_owned()
        };
        assert_eq!(
            [
                "GET /metrics?a=b HTTP/1.1",
                "GET / HTTP/1.1",
                "POST /metrics HTTP/1.1",
                ""
            ]
            .map(code),
            ["503", "404", "405", "405"]
        );
    }
}
