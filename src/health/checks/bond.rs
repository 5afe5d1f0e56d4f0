//! `bond:bond0`: bonded network interfaces, from `/proc/net/bonding` and sysfs.

use crate::health::finding::{Finding, counted, first_that_fits};
use crate::health::host::Host;
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;

const BONDS: &str = "proc/net/bonding";
const IFF_UP: u32 = 1;

#[derive(Debug, Default)]
struct Bond<'a> {
    /// `None` if the file does not say.
    is_up: Option<bool>,
    members: Vec<&'a str>,
    members_down: Vec<&'a str>,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let job = |name: String| {
        Job::new(Kind::Bond.id(&name), move |context, id| {
            evaluate(&context.host, id, &name)
        })
    };
    match context.host.list(BONDS) {
        Ok(names) => Outcome::Jobs(names.into_iter().map(job).collect()),
        Err(error) => Finding::unreadable(id, BONDS, &error).into(),
    }
}

/// The first `MII Status` is the bond's own, and each later one is that of the member named above
/// it.
fn parse(text: &str) -> Bond<'_> {
    let mut bond = Bond::default();
    for (key, value) in text.lines().filter_map(|line| line.split_once(':')) {
        let value = value.trim();
        match (key, bond.members.last()) {
            ("Slave Interface", _) => bond.members.push(value),
            ("MII Status", None) => bond.is_up = Some(value == "up"),
            ("MII Status", Some(member)) if value == "down" => bond.members_down.push(member),
            _ => {}
        }
    }
    bond
}

/// Whether the admin has set the interface up, if sysfs says.
fn is_enabled(host: &Host, name: &str) -> Option<bool> {
    let flags = host.text(&format!("sys/class/net/{name}/flags"))?;
    let flags = u32::from_str_radix(flags.trim_start_matches("0x"), 16).ok()?;
    Some(flags & IFF_UP != 0)
}

fn evaluate(host: &Host, id: &str, name: &str) -> Outcome {
    let path = format!("{BONDS}/{name}");
    let text = match host.read(&path) {
        Ok(Some(text)) => text,
        Ok(None) => return Outcome::ABSENT,
        Err(error) => return Finding::unreadable(id, &path, &error).into(),
    };
    let bond = parse(&text);
    let Some(is_up) = bond.is_up else {
        let error = std::io::Error::other("it has no MII status");
        return Finding::unreadable(id, &path, &error).into();
    };
    let members = bond.members.join(" ");
    if is_up && bond.members_down.is_empty() {
        let links = counted(bond.members.len() as u64, "link");
        let finding = Finding::ok(id, format!("{name} ok, {links}"));
        return finding.with_detail(members).into();
    }
    // A bond that is not in use, such as the empty `bond0` that loading the driver makes.
    if !is_enabled(host, name).unwrap_or(!bond.members.is_empty()) {
        return Outcome::ABSENT;
    }
    if host.is_booting() {
        return Finding::unknown(id, format!("{name} is coming up")).into();
    }
    let down = bond.members_down.join(" ");
    let finding = if is_up && bond.members_down.len() < bond.members.len() {
        let text = first_that_fits([
            format!("{name}: link {down} is down"),
            format!("{name}: {down} down"),
        ]);
        Finding::warning(id, text)
    } else {
        let text = first_that_fits([format!("{name} is down: {down}"), format!("{name} is down")]);
        Finding::critical(id, text.trim_end_matches([':', ' ']))
    };
    let detail = format!("Check the cable and the switch port. Members: {members}.");
    finding.with_detail(detail).into()
}
