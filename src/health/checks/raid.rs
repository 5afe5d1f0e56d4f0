//! `raid:md0`: Linux software RAID, from `/proc/mdstat` and sysfs.

use crate::health::finding::{Finding, first_that_fits};
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;

const MDSTAT: &str = "proc/mdstat";

#[derive(Debug, Default)]
struct Array {
    name: String,
    /// `active`, `inactive` or `broken`.
    status: String,
    /// Such as `raid5`. Empty while the array is inactive.
    level: String,
    members: Vec<Member>,
    /// `None` for a level with no redundancy.
    slots: Option<Slots>,
    activity: Option<Activity>,
    /// It only holds the drives and metadata of a firmware RAID, and is always inactive.
    is_container: bool,
}

#[derive(Debug)]
struct Member {
    name: String,
    is_failed: bool,
    is_spare: bool,
}

#[derive(Clone, Copy, Debug)]
struct Slots {
    total: u32,
    working: u32,
}

#[derive(Debug)]
struct Activity {
    /// `recovery`, `resync`, `reshape`, `check` or `repair`.
    name: String,
    /// Such as `19.6%`, or `delayed`.
    progress: String,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let text = match context.host.read(MDSTAT) {
        Ok(Some(text)) => text,
        Ok(None) => return Outcome::ABSENT,
        Err(error) => return Finding::unreadable(id, MDSTAT, &error).into(),
    };
    let arrays = parse(&text);
    if arrays.is_empty() && !text.trim().is_empty() && !text.contains("Personalities") {
        let error = std::io::Error::other("it does not list arrays");
        return Finding::unreadable(id, MDSTAT, &error).into();
    }
    let names = arrays.iter().map(|array| &array.name);
    context.history.raid_members.keep_only(names);
    let arrays = arrays.into_iter().filter(|array| !array.is_container);
    let job = |array: Array| {
        Job::new(Kind::Raid.id(&array.name), move |context, id| {
            array.evaluate(context, id)
        })
    };
    Outcome::Jobs(arrays.map(job).collect())
}

fn parse(mdstat: &str) -> Vec<Array> {
    let mut arrays: Vec<Array> = Vec::new();
    for line in mdstat.lines() {
        match line.split_once(" : ") {
            Some((name, rest)) if name.starts_with("md") => arrays.push(parse_heading(name, rest)),
            _ => {
                if let Some(array) = arrays.last_mut() {
                    parse_status_line(array, line);
                }
            }
        }
    }
    arrays
}

/// From `active (auto-read-only) raid1 sdb1[1](F) sda1[0]`.
fn parse_heading(name: &str, rest: &str) -> Array {
    let mut words = rest.split_whitespace();
    let mut array = Array {
        name: name.trim().to_owned(),
        status: words.next().unwrap_or_default().to_owned(),
        ..Array::default()
    };
    for word in words {
        match word.split_once('[') {
            Some((name, flags)) => array.members.push(Member {
                name: name.to_owned(),
                is_failed: flags.contains("(F)"),
                is_spare: flags.contains("(S)"),
            }),
            None if word.starts_with('(') => {}
            None => array.level = word.to_owned(),
        }
    }
    array
}

/// From `8385664 blocks level 5 [3/2] [U_U]`, `[=>...]  recovery =  9.9% (…)` or `resync=DELAYED`.
fn parse_status_line(array: &mut Array, line: &str) {
    let mut words = line.split([' ', '\t', '=']).filter(|word| !word.is_empty());
    while let Some(word) = words.next() {
        if let Some(metadata) = word.strip_prefix("external:") {
            // An array inside a container names it: `external:/md127/0`, or `-md127/0` while it is
            // blocked.
            array.is_container = !metadata.contains('/');
        } else if let Some(slots) = parse_slots(word) {
            array.slots = Some(slots);
        } else if [
            "recovery", "recover", "resync", "reshape", "check", "repair",
        ]
        .contains(&word)
        {
            array.activity = Some(Activity {
                name: word.to_owned(),
                progress: words.next().unwrap_or_default().to_lowercase(),
            });
        }
    }
}

/// From `[3/2]`.
fn parse_slots(word: &str) -> Option<Slots> {
    let (total, working) = word.strip_prefix('[')?.strip_suffix(']')?.split_once('/')?;
    Some(Slots {
        total: total.parse().ok()?,
        working: working.parse().ok()?,
    })
}

impl Array {
    fn evaluate(&self, context: &Context, id: &str) -> Finding {
        let name = &self.name;
        let failed = self.member_names(|member| member.is_failed);
        let see_mdadm = format!("See `mdadm --detail /dev/{name}`.");
        if self.status == "inactive" {
            if context.host.is_booting() {
                return Finding::unknown(id, format!("{name} is being assembled"));
            }
            let members = self.member_names(|_| true).join(" ");
            return Finding::critical(id, format!("{name} is inactive")).with_detail(format!(
                "It has not been started. Its members so far: {members}. {see_mdadm}"
            ));
        }
        if self.has_failed(context) {
            let text = if failed.is_empty() {
                format!("{name} has failed")
            } else {
                format!("{name} has failed: {}", short_list(&failed))
            };
            return Finding::critical(id, text).with_detail(format!(
                "It has lost more members than it can do without. {see_mdadm}"
            ));
        }
        if let Some(slots) = self.slots.filter(|slots| slots.working < slots.total) {
            let Slots { total, working } = slots;
            let members = self.member_names(|member| !member.is_failed).join(" ");
            let mut detail = format!("{working} of {total} members work. Present: {members}.");
            if !failed.is_empty() {
                detail += &format!(" Replace {}.", failed.join(" "));
            }
            let finding = self.degraded(context, id, slots, &failed);
            return finding.with_detail(format!("{detail} {see_mdadm}"));
        }
        let in_use = self.member_names(|member| !member.is_failed && !member.is_spare);
        let summary = format!("{} of {}", self.level, in_use.join(" "));
        context.history.raid_members.set(name, in_use);
        if !failed.is_empty() {
            let text = format!("{name}: {} failed", short_list(&failed));
            return Finding::warning(id, text).with_detail(format!(
                "The array is complete without it. Remove and replace {}. {see_mdadm}",
                failed.join(" ")
            ));
        }
        let text = match &self.activity {
            Some(activity) => format!("{name} ok, {} {}", activity.name, activity.progress),
            None => format!("{name} ok"),
        };
        Finding::ok(id, text).with_detail(summary)
    }

    fn has_failed(&self, context: &Context) -> bool {
        if self.status == "broken" {
            return true;
        }
        let Some(Slots { total, working }) = self.slots else {
            // Older kernels say only here that a RAID 0 or linear array has lost a drive.
            let path = format!("sys/block/{}/md/array_state", self.name);
            return context.host.text(&path).as_deref() == Some("broken");
        };
        let missing = total.saturating_sub(working);
        match self.level.as_str() {
            "raid4" | "raid5" => missing > 1,
            "raid6" => missing > 2,
            _ => working == 0,
        }
    }

    fn degraded(&self, context: &Context, id: &str, slots: Slots, failed: &[String]) -> Finding {
        let name = &self.name;
        if let Some(Activity { progress, .. }) = self.rebuild() {
            let targets = self.rebuild_targets(context);
            let plain = format!("{name} rebuilding {progress}");
            let text = if !failed.is_empty() {
                let failed = short_list(failed);
                first_that_fits([
                    format!("{name} rebuilding {progress}, {failed} failed"),
                    format!("{name} rebuild {progress} {failed} bad"),
                ])
            } else if !targets.is_empty() {
                let targets = short_list(&targets);
                first_that_fits([format!("{name} rebuilding {targets} {progress}"), plain])
            } else {
                plain
            };
            return Finding::warning(id, text);
        }
        // A drive that is pulled leaves the list at once.
        let mut gone = context.history.raid_members.get(name).unwrap_or_default();
        gone.retain(|earlier| self.members.iter().all(|member| member.name != *earlier));
        let cause = if !failed.is_empty() {
            format!("{} failed", short_list(failed))
        } else if !gone.is_empty() {
            format!("{} gone", short_list(&gone))
        } else if let Some(activity) = &self.activity {
            format!("{} {}", activity.name, activity.progress)
        } else {
            format!("{} of {} missing", slots.total - slots.working, slots.total)
        };
        let text = first_that_fits([
            format!("{name} degraded: {cause}"),
            format!("{name} degraded {cause}"),
            format!("{name}: {cause}"),
        ]);
        Finding::critical(id, text)
    }

    /// A rebuild that waits for another array is shown as a delayed resync.
    fn rebuild(&self) -> Option<&Activity> {
        self.activity.as_ref().filter(|activity| {
            activity.name.starts_with("recover")
                || (activity.name == "resync"
                    && activity.progress == "delayed"
                    && self.has_new_member())
        })
    }

    fn has_new_member(&self) -> bool {
        let usable = self.members.iter().filter(|member| !member.is_failed);
        self.slots
            .is_some_and(|slots| usable.count() > slots.working as usize)
    }

    /// The members that are being written to. Only sysfs tells them from the others.
    fn rebuild_targets(&self, context: &Context) -> Vec<String> {
        self.member_names(|member| {
            let path = format!("sys/block/{}/md/dev-{}/state", self.name, member.name);
            let state = context.host.text(&path);
            !member.is_spare && state.is_some_and(|state| state.contains("spare"))
        })
    }

    fn member_names(&self, is_wanted: impl Fn(&Member) -> bool) -> Vec<String> {
        let wanted = self.members.iter().filter(|member| is_wanted(member));
        let mut names: Vec<String> = wanted.map(|member| member.name.clone()).collect();
        names.sort();
        names
    }
}

/// `sdb1`, `sdb1 sdc1` or `sdb1 +3`.
fn short_list(names: &[String]) -> String {
    match names {
        [first, _, _, ..] => format!("{first} +{}", names.len() - 1),
        _ => names.join(" "),
    }
}
