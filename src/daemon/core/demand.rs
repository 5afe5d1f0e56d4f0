//! Works out which metrics the collector should read.

use super::Core;
use crate::daemon::lights;
use crate::daemon::pages::Turn;
use crate::metrics::catalog::Field;
use crate::metrics::readings::Group;
use crate::metrics::{Demand, GroupField};
use crate::protocol::model::Spec;
use crate::scope;

/// What the demand depends on, apart from the config and the module.
#[derive(Debug)]
pub(super) struct DemandBasis {
    menu_is_open: bool,
    turn: Option<Turn>,
}

impl Core {
    /// What the collector should read, if that may have changed since the last call.
    pub(crate) fn demand(&mut self) -> Option<Demand> {
        let menu_is_open = self.menu.is_open();
        let turn = self.pages.scheduler.current();
        if let Some(last) = &self.demanded
            && last.menu_is_open == menu_is_open
            && last.turn.as_ref() == turn
        {
            return None;
        }
        self.demanded = Some(DemandBasis {
            menu_is_open,
            turn: turn.cloned(),
        });
        Some(self.current_demand())
    }

    fn current_demand(&self) -> Demand {
        let config = &self.config;
        let spec = self.spec();
        let mut demand = Demand {
            sources: config.sources.clone(),
            ..Demand::default()
        };
        for rule in &config.alerts {
            scope::demand(&mut demand, rule.each.as_ref(), rule.metrics());
        }
        // Pages show only so many disks and interfaces, but alerts watch them all.
        demand.watched = demand.each.clone();
        self.pages
            .demand(config, spec.map(|spec| spec.size), &mut demand);
        if spec.is_none_or(Spec::has_fans) {
            demand.urgent.extend(config.fan_sensors().cloned());
        }
        lights::demand(config, spec, &mut demand);
        if self.menu.is_open() {
            for field in [Field::Temp, Field::TempName] {
                let group = Group::HostSensors;
                demand.each.insert(GroupField { group, field });
            }
            for value in config.menu.values() {
                scope::demand(&mut demand, None, value.metrics());
            }
        }
        demand
    }
}
