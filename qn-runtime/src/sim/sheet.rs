//! Which measures a model has, and where their sums go.

use super::meter::{Meter, Tally};
use crate::Metric;
use crate::description::Description;
use crate::engine::{COMMON_SUMS, COMPLETIONS, Layout, Place, Ratio, TIME};
use qn_model::{ClassId, ClassKind, NodeId, NodeKind, WhenFull};
use std::collections::BTreeMap;

/// The columns of a row, in the order of `columns`. The last four are only there if a measure needs them.
const AREA: usize = 0;
const DONE: usize = 1;
const RESPONSE: usize = 2;
const WAITING: usize = 3;
const USED: usize = 4;
const OFFERED: usize = 5;
const LOST: usize = 6;
const ABANDONED: usize = 7;
const BLOCKED: usize = 8;

fn columns(it: &Tally) -> [f64; 9] {
    [it.area, it.done, it.response, it.waiting, it.used, it.offered, it.lost, it.abandoned, it.blocked]
}

/// The sums of one place: its capacity, a row for all classes, and if there are several, a row for each.
#[derive(Clone, Debug, Default)]
struct Block {
    start: usize,
    width: usize,
    classes: Vec<ClassId>,
    /// For each of `classes` at a station, the origin whose `system` service it adds to.
    credit: Vec<Option<ClassId>>,
}

impl Block {
    /// The start of the row of a class, by its position in `classes`.
    fn row(&self, position: Option<usize>) -> usize {
        let own = position.filter(|_| self.classes.len() > 1).map_or(0, |position| position + 1);
        self.start + 1 + own * self.width
    }

    fn add(&self, position: usize, tally: &Tally, sums: &mut [f64]) {
        let values = &columns(tally)[..self.width];
        let mut add_to = |row: usize| sums[row..].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        add_to(self.row(None));
        if self.classes.len() > 1 {
            add_to(self.row(Some(position)));
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Sheet {
    pub layout: Layout,
    nodes: Vec<Block>,
    pools: Vec<Block>,
    system: Block,
}

impl Sheet {
    pub fn new(description: &Description) -> Self {
        let network = &*description.network;
        let mut layout = Layout { width: COMMON_SUMS, ratios: Vec::new() };
        let mut nodes = vec![Block::default(); network.nodes.len()];
        let (credits, (loses, abandons)) = (Credits::new(description), network.can_drop());
        for (node, station) in network.stations() {
            let rule = station.buffer.as_ref().map(|buffer| &buffer.when_full);
            let loses = rule.is_some_and(|rule| loses || matches!(rule, WhenFull::To(_)));
            let optional = [!station.is_delay(), loses, station.patience.is_some(), description.analysis.blocked[node]];
            let visitors = &network.nodes[node].visitors;
            nodes[node] = add_place(&mut layout, Place::Node(node), visitors, optional, &|_| true);
            nodes[node].credit = visitors.iter().map(|&class| credits.origin(node, class)).collect();
        }
        let pools = network.pools.iter().enumerate().map(|(id, pool)| {
            add_place(
                &mut layout,
                Place::Pool(id),
                &pool.visitors,
                [pool.count.is_some(), false, false, false],
                &|_| true,
            )
        });
        let pools = pools.collect();
        let origins: Vec<_> =
            (0..network.classes.len()).filter(|&at| network.classes[at].kind != ClassKind::Switched).collect();
        let has_waiting = |class| credits.decide_waiting(class);
        let system = add_place(&mut layout, Place::System, &origins, [false, loses, abandons, false], &has_waiting);
        Self { layout, nodes, pools, system }
    }

    /// Empties the meter of a station or a pool into `sums`, and adds to each origin's `service`.
    pub fn harvest(&self, meter: &mut Meter, now: f64, sums: &mut [f64], service: &mut [f64]) {
        let block = match meter.place {
            Place::Node(node) => &self.nodes[node],
            Place::Pool(pool) => &self.pools[pool],
            Place::System => &self.system,
        };
        sums[block.start] += meter.capacity.take(now);
        for (position, &class) in block.classes.iter().enumerate() {
            let (mut tally, per_job) = (meter.take(class, now), meter.cells()[class].per_job);
            match meter.place {
                Place::Node(_) => sums[COMPLETIONS] += tally.done,
                Place::System if !per_job => tally.waiting = beyond_noise(tally.area, service[class]),
                _ => {}
            }
            if let Some(&Some(origin)) = block.credit.get(position) {
                service[origin] += tally.service;
            }
            block.add(position, &tally, sums);
        }
    }
}

fn beyond_noise(area: f64, service: f64) -> f64 {
    if (area - service).abs() > 1e-7 * area { area - service } else { 0.0 }
}

/// `optional` says whether the place has utilization, losses, abandonment and blocking.
fn add_place(
    layout: &mut Layout,
    place: Place,
    classes: &[ClassId],
    optional: [bool; 4],
    has_waiting: &dyn Fn(Option<ClassId>) -> bool,
) -> Block {
    let [utilized, loses, abandons, blocks] = optional;
    let width = if loses || abandons || blocks { BLOCKED + 1 } else { USED + 1 };
    let block = Block { start: layout.width, width, classes: classes.to_vec(), credit: Vec::new() };
    layout.width = block.row(classes.len().checked_sub(1)) + width;
    for position in [None].into_iter().chain((0..classes.len()).map(Some)) {
        let (row, class) = (block.row(position), position.map(|position| classes[position]));
        let measures = [
            (true, Metric::Throughput, DONE, TIME),
            (utilized, Metric::Utilization, USED, block.start),
            (true, Metric::QueueLength, AREA, TIME),
            (true, Metric::ResponseTime, RESPONSE, row + DONE),
            (has_waiting(class), Metric::WaitingTime, WAITING, row + DONE),
            (loses, Metric::LossProbability, LOST, row + OFFERED),
            (abandons, Metric::AbandonProbability, ABANDONED, row + OFFERED),
            (blocks, Metric::BlockedFraction, BLOCKED, block.start),
        ];
        let ratio =
            |(_, metric, column, denominator)| Ratio { place, class, metric, numerator: row + column, denominator };
        layout.ratios.extend(measures.into_iter().filter(|measure| measure.0).map(ratio));
    }
    block
}

/// Whose service in the `system` a class's service at a station is.
struct Credits<'a> {
    description: &'a Description,
    /// The origins whose jobs come, and whether they are in the system there.
    visitors: BTreeMap<(NodeId, ClassId), Vec<(ClassId, bool)>>,
}

impl<'a> Credits<'a> {
    fn new(description: &'a Description) -> Self {
        let mut visitors = BTreeMap::<_, Vec<_>>::new();
        let network = &description.network;
        for flow in description.analysis.chains.iter().flat_map(|chain| &chain.flows) {
            for visit in flow.visits.iter().filter(|visit| network.nodes[visit.node].station().is_some()) {
                let outside = matches!(&network.classes[flow.origin].kind,
                    ClassKind::Closed { reference, .. } if reference.ids().contains(&visit.node));
                visitors.entry((visit.node, visit.class)).or_default().push((flow.origin, !outside));
            }
        }
        Self { description, visitors }
    }

    fn origin(&self, node: NodeId, class: ClassId) -> Option<ClassId> {
        self.visitors.get(&(node, class))?.iter().find(|visitor| visitor.1).map(|visitor| visitor.0)
    }

    /// Whether the service of the `system` is known, for one origin or for all. Parallel branches leave it
    /// undefined, and origins that switch into one class cannot be told apart without timing each job.
    fn decide_waiting(&self, origin: Option<ClassId>) -> bool {
        let network = &self.description.network;
        let is_open = |class: ClassId| matches!(network.classes[class].kind, ClassKind::Open { .. });
        let has = |wanted: fn(&NodeKind) -> bool| network.nodes.iter().any(|node| wanted(&node.kind));
        let timed = network.system_needs_stamps();
        if has(|kind| matches!(kind, NodeKind::Fork { .. })) {
            return false;
        }
        if timed && origin.map_or_else(|| self.visitors.values().flatten().all(|visitor| is_open(visitor.0)), is_open) {
            return true;
        }
        let is_clear = |visitors: &Vec<(ClassId, bool)>| match origin {
            Some(origin) => visitors.len() == 1 || visitors.iter().all(|visitor| *visitor != (origin, true)),
            None => visitors.iter().all(|visitor| visitor.1 == visitors[0].1),
        };
        !has(|kind| *kind == NodeKind::Split) && self.visitors.values().all(is_clear)
    }
}
