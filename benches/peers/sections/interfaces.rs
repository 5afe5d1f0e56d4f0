//! The same work on two throw-away hosts at once, one with 4 network interfaces and one with 1,000.

use super::work;
use crate::module::Module;
use crate::namespace::{self, Namespace};
use crate::process::Cost;
use crate::programs::Programs;
use crate::table::{Report, figure, ratio, verdict};
use crate::{Result, Section};

const HEAD: &[&str] = &[
    "measure",
    "4 interfaces",
    "1,000 interfaces",
    "ratio",
    "target",
    "result",
];
const SECONDS: u64 = 40;

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let [few, many] = [4, 1000].map(|count| Namespace::start(programs, Section::Interfaces, count));
    let (few, many): (Cost, Cost) = (few?.result()?, many?.result()?);
    let [target, result] = verdict(Some(("≤ 1.5 ×", many.cpu <= 1.5 * few.cpu)));
    let [with_few, with_many] = [few, many].map(|cost| figure(cost.cpu, "ms/s"));
    let ratio = ratio(many.cpu / few.cpu, "").trim_end().into();
    report.row(
        HEAD,
        [
            "CPU time, same work".into(),
            with_few,
            with_many,
            ratio,
            target,
            result,
        ],
    );
    Ok(())
}

/// The rate is that of the default route's interface, which the daemon has to find among the others.
pub(crate) fn inside(programs: &Programs, count: u32) -> Result<Cost> {
    // Ports come in pairs, so a bridge makes up the number with the loopback.
    let mut lines = String::from("link add br0 type bridge\n");
    for pair in 1..count / 2 {
        lines += &format!("link add eth{pair} type veth peer name veth{pair}\n");
    }
    lines += "link set eth1 up\nlink set veth1 up\naddress add 192.0.2.1/24 dev eth1\nroute add default dev eth1\n";
    namespace::ip(&lines)?;

    let module = Module::start(programs, 635, "")?;
    let faceplate = programs.faceplate(&module, &work::config("net.rx"))?;
    work::wait_for_figures(&module)?;
    work::vary_load(5)?;
    let marks = faceplate.mark()?;
    work::vary_load(SECONDS)?;
    faceplate.cost_since(&marks)
}
