//! What the macro hands to the runtime: the network with its unknowns, and what generated code relies on.

use crate::check::Blocking;
use crate::graph::{At, Components, Graph, Unsettled};
use crate::{ClassId, ClassKind, Discipline, Fault, Network, Node, NodeId, NodeKind, Servers, Station};
use serde::{Deserialize, Serialize};

/// Something that has one place in the event list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Timer {
    Station(NodeId, Alarm),
    Source(ClassId),
}

/// In the order in which tied events run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Alarm {
    Completion,
    Quantum,
    ShiftOrRepair,
    Failure,
    Abandonment,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Blueprint {
    pub network: Network,
    /// In the order in which tied events run. A timer's position is its slot in the event list.
    pub timers: Vec<Timer>,
    /// By node: whether, for some params, its jobs keep their server until the next station takes them.
    pub held_back: Vec<bool>,
    /// Each expression as it was written.
    pub expressions: Vec<String>,
    /// The params that are read during a run, and not just for the numbers of the network.
    pub read_by_code: Vec<String>,
    /// A condition or a distribution reads `now`.
    pub reads_now: bool,
    /// Tokens are created or destroyed.
    pub pools_change_size: bool,
}

impl Blueprint {
    /// Takes a network that passed the checks.
    ///
    /// # Errors
    /// If the network is too large.
    pub fn new(mut network: Network, expressions: Vec<String>, read_by_code: Vec<String>) -> Result<Self, Fault> {
        let graph = Graph::new(&network, Unsettled::Follow)?;
        let (timers, held_back) = (timers(&graph), Blocking::new(&graph).held_back);
        for vertex in graph.vertices {
            let (At::Node(id) | At::Resume(id)) = vertex.at else { continue };
            let node = &mut network.nodes[id];
            node.visitors.push(vertex.class);
            if let NodeKind::Acquire { pool, .. } = node.kind {
                network.pools[pool].visitors.push(vertex.class);
            }
        }
        let pools = network.pools.iter_mut().map(|pool| &mut pool.visitors);
        for visitors in network.nodes.iter_mut().map(|node| &mut node.visitors).chain(pools) {
            visitors.sort_unstable();
            visitors.dedup();
        }
        let reads_now = network.varying().iter().any(|expr| expr.reads_now);
        let resizes = |node: &Node| matches!(node.kind, NodeKind::Create { .. } | NodeKind::Destroy { .. });
        let pools_change_size = network.nodes.iter().any(resizes);
        Ok(Self { network, timers, held_back, expressions, read_by_code, reads_now, pools_change_size })
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).unwrap_or_default()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

impl Station {
    /// The timers that it needs.
    pub fn has_alarm(&self, alarm: Alarm) -> bool {
        match alarm {
            Alarm::Completion => true,
            Alarm::Quantum => matches!(self.discipline, Discipline::RoundRobin { .. }),
            Alarm::ShiftOrRepair => self.failures.is_some() || matches!(self.servers, Servers::Scheduled { .. }),
            Alarm::Failure => self.failures.is_some(),
            Alarm::Abandonment => self.patience.is_some(),
        }
    }
}

fn timers(graph: &Graph) -> Vec<Timer> {
    let network = graph.network;
    let depths = depths(graph);
    let mut downstream_first: Vec<NodeId> = network.stations().map(|(node, _)| node).collect();
    downstream_first.sort_by_key(|&node| std::cmp::Reverse(depths[node]));
    let mut timers: Vec<_> = downstream_first.iter().map(|&node| Timer::Station(node, Alarm::Completion)).collect();
    for alarm in [Alarm::Quantum, Alarm::ShiftOrRepair, Alarm::Failure, Alarm::Abandonment] {
        let having = network.stations().filter(|(_, station)| station.has_alarm(alarm));
        timers.extend(having.map(|(node, _)| Timer::Station(node, alarm)));
    }
    let open =
        (0..network.classes.len()).filter(|&class| matches!(network.classes[class].kind, ClassKind::Open { .. }));
    timers.extend(open.map(Timer::Source));
    timers
}

/// For each node, the most stations that a job passes before it, on a way that never turns back.
fn depths(graph: &Graph) -> Vec<usize> {
    let mut hops = vec![0; graph.len()];
    for vertex in graph.starts().count()..graph.len() {
        hops[vertex] = hops[graph.found_from[vertex].0] + 1;
    }
    // A branch leads on to the job's resumption, so that what follows a join lies behind the branches.
    let mut next = graph.adjacency(|_, _| true);
    for (resumption, vertex) in graph.vertices.iter().enumerate() {
        if let At::Resume(join) = vertex.at {
            (0..graph.len()).filter(|&end| graph.node(end) == Some(join)).for_each(|end| next[end].push(resumption));
        }
    }
    let components = Components::new(&next);
    let mut order: Vec<usize> = (0..graph.len()).collect();
    let rank = |vertex: usize| (std::cmp::Reverse(components.of[vertex]), hops[vertex]);
    order.sort_by_key(|&vertex| rank(vertex));
    let (mut depth, mut by_node) = (vec![0; graph.len()], vec![0; graph.network.nodes.len()]);
    for from in order {
        let passed = depth[from] + usize::from(graph.station(from).is_some());
        next[from].iter().filter(|&&to| rank(to) > rank(from)).for_each(|&to| depth[to] = depth[to].max(passed));
        if let Some(node) = graph.node(from) {
            by_node[node] = by_node[node].max(depth[from]);
        }
    }
    by_node
}
