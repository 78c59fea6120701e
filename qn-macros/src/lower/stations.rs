//! Stations and delays.

use super::Lowerer;
use super::keys::Keys;
use super::values::Purpose;
use crate::syntax::{Value, bare, call, word};
use qn_model::{Buffer, Count, Discipline, Failures, Patience, Servers, Site, Station, Target, WhenFull};
use syn::{Expr, Pat};

pub const STATION_KEYS: [&str; 10] = [
    "service",
    "servers",
    "discipline",
    "speed",
    "capacity",
    "when_full",
    "patience",
    "on_abandon",
    "failures",
    "shift_end",
];

/// The name and arguments of a value that is a call of `function`.
fn call_of<'a>(value: &'a Value, function: &str) -> Option<(&'a syn::Ident, Vec<&'a Expr>)> {
    let Value::Expr(expr) = value else { return None };
    call(expr).or_else(|| Some((word(expr)?, Vec::new()))).filter(|(name, _)| *name == function)
}

impl Lowerer<'_> {
    /// Every key is looked at, so that all their errors appear together.
    pub fn station(&mut self, site: Site, keys: &Keys<'_, Value>, is_delay: bool) -> Option<Station> {
        let service = self.required(keys, "service", "`service: exp(mean = 1)`");
        let service = service.and_then(|service| self.reading_state(|this| this.per_class(service)));
        let servers = if is_delay { Some(Servers::Unlimited) } else { self.servers(site, keys) };
        let discipline = keys.get("discipline").map_or(Some(Discipline::Fcfs), |value| self.discipline(site, value));
        let speed = keys.get("speed").map(|value| self.speed(value));
        let buffer = keys.get("capacity").map(|value| self.buffer(keys, value));
        let patience = keys.get("patience").map(|value| self.patience(keys, value));
        let failures = keys.entry("failures").map(|(key, value)| self.failures(key, value));
        self.only_with(keys, "when_full", "`capacity`", buffer.is_some());
        self.only_with(keys, "on_abandon", "`patience`", patience.is_some());
        Some(Station {
            service: service?,
            servers: servers?,
            discipline: discipline?,
            speed: if_given(speed)?,
            buffer: if_given(buffer)?,
            patience: if_given(patience)?,
            failures: if_given(failures)?,
        })
    }

    fn servers(&mut self, site: Site, keys: &Keys<'_, Value>) -> Option<Servers> {
        let scheduled = keys.get("servers").and_then(|value| call_of(value, "schedule"));
        self.only_with(keys, "shift_end", "`servers: schedule(..)`", scheduled.is_some());
        let Some((name, arguments)) = scheduled else {
            let Some(value) = keys.get("servers") else { return Some(Servers::Fixed(Count(1.0))) };
            return self.expression(value).and_then(|expr| self.count(expr)).map(Servers::Fixed);
        };
        let schedule = self.arguments(name, site, &arguments, &["steps", "period"]).and_then(|it| self.schedule(&it));
        let rules = [("finish", false), ("preempt", true)];
        let preempt = keys.get("shift_end").map_or(Some(false), |value| self.one_of(value, "rule", &rules, &[]));
        Some(Servers::Scheduled { schedule: schedule?, preempt: preempt? })
    }

    fn discipline(&mut self, site: Site, value: &Value) -> Option<Discipline> {
        use Discipline::{Fcfs, Lcfs, LcfsPr, Priority, PriorityPr, PriorityRestart, Ps, Random, Sjf, Srpt};
        let Some((name, arguments)) = call_of(value, "round_robin") else {
            let plain = [Fcfs, Lcfs, LcfsPr, Ps, Random, Sjf, Srpt, Priority, PriorityPr, PriorityRestart];
            return self.one_of(value, "discipline", &plain.map(|it| (it.name(), it)), &["round_robin"]);
        };
        let keys = self.arguments(name, site, &arguments, &["quantum", "overhead"])?;
        let overhead = keys.get("overhead").map_or(Some(0.0), |overhead| self.float(overhead));
        Some(Discipline::RoundRobin { quantum: self.scalar(&keys, "quantum")?, overhead: overhead? })
    }

    fn speed(&mut self, value: &Value) -> Option<qn_model::Expr> {
        if let Expr::Closure(closure) = bare(self.expression(value)?)
            && closure.inputs.len() == 1
        {
            let pattern = if let Pat::Type(typed) = &closure.inputs[0] { &*typed.pat } else { &closure.inputs[0] };
            match pattern {
                Pat::Ident(n) => return self.compile(&closure.body, Purpose::Speed(Some(&n.ident))),
                Pat::Wild(_) => return self.compile(&closure.body, Purpose::Speed(None)),
                _ => {}
            }
        }
        self.errors.add(value, "`speed` is a function of the number present", "write `speed: |n| n.min(4)`");
        None
    }

    fn buffer(&mut self, keys: &Keys<'_, Value>, capacity: &Value) -> Option<Buffer> {
        let capacity = self.expression(capacity).and_then(|expr| self.count(expr));
        let rule = self.required(keys, "when_full", "`when_full: drop`, `block`, `repeat` or `to(NODE)`")?;
        let when_full = match self.detour(rule) {
            Some(target) => WhenFull::To(target?),
            None => {
                let rules = [WhenFull::Drop, WhenFull::Block, WhenFull::Repeat];
                self.one_of(
                    rule,
                    "rule",
                    &[("drop", &rules[0]), ("block", &rules[1]), ("repeat", &rules[2])],
                    &["to(NODE)"],
                )?
                .clone()
            }
        };
        Some(Buffer { capacity: capacity?, when_full })
    }

    fn patience(&mut self, keys: &Keys<'_, Value>, limit: &Value) -> Option<Patience> {
        let limit = self.per_class(limit);
        let on_abandon = match keys.get("on_abandon").map(|rule| (rule, self.detour(rule))) {
            Some((_, Some(target))) => Some(target?),
            Some((rule, None)) => self.one_of(rule, "rule", &[("drop", ())], &["to(NODE)"]).map(|()| None)?,
            None => None,
        };
        Some(Patience { limit: limit?, on_abandon })
    }

    /// `None` unless the value is `to(...)`.
    fn detour(&mut self, value: &Value) -> Option<Option<Target>> {
        let (_, arguments) = call_of(value, "to")?;
        let (node, class) = match arguments.as_slice() {
            [Expr::Cast(cast)] => {
                (super::place(&cast.expr), syn::parse2(quote::ToTokens::to_token_stream(&cast.ty)).ok().map(Some))
            }
            [node] => (super::place(node), Some(None)),
            _ => (None, None),
        };
        let Some((node, class)) = node.zip(class) else {
            self.errors.add(value, "`to` takes one node", "write `to(NODE)` or `to(NODE as CLASS)`");
            return Some(None);
        };
        let site = self.sites.of(arguments[0]);
        Some(self.leaf(site, &node, class.as_ref()))
    }

    fn failures(&mut self, key: &syn::Ident, value: &Value) -> Option<Failures> {
        let Value::Map(entries, _) = value else {
            self.errors.add(
                value,
                "`failures` takes two distributions",
                "write `failures: { up: exp(mean = 100), down: det(2) }`",
            );
            return None;
        };
        let site = self.sites.of(key);
        let keys = self.keys(key, "`failures`".into(), site, entries, &["up", "down"]);
        let [up, down] =
            ["up", "down"].map(|key| self.required(&keys, key, &format!("`{key}: DIST`")).and_then(|it| self.dist(it)));
        Some(Failures { up: up?, down: down? })
    }
}

/// `None` if something was given and is faulty.
pub fn if_given<T>(lowered: Option<Option<T>>) -> Option<Option<T>> {
    lowered.map_or(Some(None), |given| given.map(Some))
}
