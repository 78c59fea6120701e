//! What the generated simulator consists of.

use super::table::lookup;
use proc_macro2::TokenStream;
use qn_model::{
    Blueprint, ClassKind, Count, Decision, Discipline, Network, NodeId, NodeKind, Servers, Station, Target, WhenFull,
};
use quote::{format_ident, quote};
use std::collections::HashMap;
use syn::Ident;

/// What decides the code of a station. Stations that agree in it are kept in one array and share their handlers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Form {
    /// The runtime's type.
    pub kind: &'static str,
    /// Its jobs keep their server until the next station takes them.
    pub holds: bool,
    pub when_full: Option<std::mem::Discriminant<WhenFull>>,
}

/// Like stations, or one node of another kind.
pub struct Group {
    pub form: Option<Form>,
    pub nodes: Vec<NodeId>,
    pub field: Ident,
    pub enter: Ident,
    pub leave: Ident,
}

impl Group {
    /// Something about each member, for the member in `__qn_i`.
    pub fn each(&self, of: impl Fn(NodeId) -> usize) -> TokenStream {
        lookup(&self.nodes.iter().map(|&node| of(node)).enumerate().collect::<Vec<_>>(), &quote!(__qn_i))
    }

    /// The station in `__qn_i`.
    pub fn station(&self) -> TokenStream {
        let field = &self.field;
        if self.nodes.len() == 1 { quote!(self.#field) } else { quote!(self.#field[__qn_i]) }
    }
}

pub struct Plan<'a> {
    pub blueprint: &'a Blueprint,
    pub network: &'a Network,
    pub groups: Vec<Group>,
    /// By node: its group, and its position there.
    pub homes: Vec<(usize, usize)>,
    /// By the address of a target: its number among the decisions of its kind.
    decisions: HashMap<usize, usize>,
    /// Some jobs keep a server while they are routed.
    pub has_seats: bool,
}

fn form(station: &Station, holds: bool) -> Form {
    let is_plain = !holds
        && station.speed.is_none()
        && station.patience.is_none()
        && station.failures.is_none()
        && !matches!(station.servers, Servers::Scheduled { .. })
        && !station.service.dists().iter().any(|dist| dist.law.varies());
    let kind = match station.discipline {
        Discipline::Fcfs if is_plain && station.servers == Servers::Fixed(Count(1.0)) => "Single",
        Discipline::Fcfs if is_plain => "Multi",
        Discipline::Ps if is_plain => "Shared",
        _ => "Flexible",
    };
    Form { kind, holds, when_full: station.buffer.as_ref().map(|buffer| std::mem::discriminant(&buffer.when_full)) }
}

impl<'a> Plan<'a> {
    pub fn new(blueprint: &'a Blueprint) -> Self {
        let network = &blueprint.network;
        let (mut groups, mut homes) = (Vec::<Group>::new(), Vec::new());
        for (id, node) in network.nodes.iter().enumerate() {
            let form = node.station().map(|station| form(station, blueprint.held_back[id]));
            let group = groups.iter().position(|group| form.is_some() && group.form == form).unwrap_or_else(|| {
                let [field, enter, leave] =
                    ["stations", "enter", "leave"].map(|name| format_ident!("{name}_{}", groups.len()));
                groups.push(Group { form, nodes: Vec::new(), field, enter, leave });
                groups.len() - 1
            });
            homes.push((group, groups[group].nodes.len()));
            groups[group].nodes.push(id);
        }
        let (mut decisions, mut counts) = (HashMap::new(), [0; 3]);
        for (_, _, target) in network.exits() {
            target.walk(&mut |target| {
                if let Some(count) = target.decision().map(|kind: Decision| &mut counts[kind as usize]) {
                    decisions.insert(std::ptr::from_ref(target).addr(), *count);
                    *count += 1;
                }
            });
        }
        Self { blueprint, network, groups, homes, decisions, has_seats: blueprint.held_back.contains(&true) }
    }

    pub fn decision(&self, target: &Target) -> usize {
        self.decisions.get(&std::ptr::from_ref(target).addr()).copied().unwrap_or(0)
    }

    pub fn has_node(&self, wanted: fn(&NodeKind) -> bool) -> bool {
        self.network.nodes.iter().any(|node| wanted(&node.kind))
    }

    fn has_target(&self, wanted: fn(&Target) -> bool) -> bool {
        let mut found = false;
        self.network.exits().for_each(|(_, _, target)| target.walk(&mut |target| found |= wanted(target)));
        found
    }

    pub fn is_reference(&self, node: NodeId) -> bool {
        self.network
            .classes
            .iter()
            .any(|class| matches!(class.kind, ClassKind::Closed { reference, .. } if reference.ids().contains(&node)))
    }

    /// The `Shape` for a tap `__QnTap`. A timed one has all that an observer or a host may ask for.
    pub fn shape(&self, timed: bool) -> TokenStream {
        let network = self.network;
        let switches = self.has_target(|target| match target {
            Target::Hop(hop) => hop.class.is_some(),
            Target::Shortest { among, .. } => among.iter().any(|hop| hop.class.is_some()),
            _ => false,
        });
        let [class, origin, parent, seat, stamps] = [
            network.classes.len() > 1,
            switches || self.has_node(|kind| *kind == NodeKind::Split),
            self.has_node(|kind| matches!(kind, NodeKind::Fork { .. })),
            self.has_seats,
            timed || network.system_needs_stamps() || network.stations().any(|(_, station)| station.patience.is_some()),
        ]
        .map(usize::from);
        let (pools, attributes) = (network.pools.len(), network.attributes.len());
        let counts = timed
            || self.has_seats
            || network.varying().iter().any(|expr| expr.reads_counts)
            || self.has_target(|target| matches!(target, Target::Shortest { .. }));
        let closed = network.classes.iter().any(|class| matches!(class.kind, ClassKind::Closed { .. }));
        // Up to here a scan of all slots beats the updates of a tree.
        const MOST_SCANNED: usize = 8;
        let timers = match self.blueprint.timers.len().max(1) {
            slots @ ..=MOST_SCANNED => quote!(__qn::Scan<#slots>),
            slots => {
                let (leaves, nodes) = (slots.next_power_of_two(), 2 * slots.next_power_of_two());
                quote!(__qn::Tree<#leaves, #nodes>)
            }
        };
        let job = quote!(__qn::Record<#class, #origin, #parent, #seat, #pools, #attributes, #stamps>);
        quote!(__qn::Shaped<#job, #timers, __QnTap, #counts, #closed>)
    }
}
