//! Classes, nodes and pools. Arrays are spelled out, one node per member.

use crate::{Count, Dist, Expr, Hop, Members, Origin, Route, Schedule, Site, Target};
use serde::{Deserialize, Serialize};

pub type NodeId = usize;
pub type ClassId = usize;
pub type PoolId = usize;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub name: String,
    /// Overload is allowed, and steady-state methods refuse the model.
    pub transient: bool,
    pub classes: Vec<Class>,
    pub nodes: Vec<Node>,
    pub pools: Vec<Pool>,
    pub attributes: Vec<String>,
    /// In order of origin.
    pub routes: Vec<Route>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    pub site: Site,
    /// Higher goes first.
    pub priority: f64,
    pub kind: ClassKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ClassKind {
    /// `batch` takes whole values, and is `det(1)` by default.
    Open { arrivals: Dist, batch: Dist },
    /// Jobs are dealt in turn to the members of `start`. A job is in the `system` unless it is at `reference`.
    Closed { population: Count, start: Hop, reference: Members },
    /// Entered only by switching.
    Switched,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// As in reports: `cpu` or `disk[0]`.
    pub name: String,
    pub site: Site,
    pub kind: NodeKind,
    /// The classes that reach it for some value of the params.
    pub visitors: Vec<ClassId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum NodeKind {
    /// A station or a delay.
    Station(Box<Station>),
    Router,
    Acquire {
        pool: PoolId,
        count: Dist,
    },
    Create {
        pool: PoolId,
        count: Dist,
    },
    Release {
        pool: PoolId,
    },
    Destroy {
        pool: PoolId,
    },
    Fork {
        join: NodeId,
    },
    Join {
        wait_for: Option<Count>,
    },
    Split,
    /// Attributes, by position, and their new values.
    Set {
        values: Vec<(usize, Dist)>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Station {
    pub service: PerClass,
    pub servers: Servers,
    pub discipline: Discipline,
    /// A factor on the work rate, given the number present.
    pub speed: Option<Expr>,
    pub buffer: Option<Buffer>,
    pub patience: Option<Patience>,
    pub failures: Option<Failures>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PerClass {
    Same(Dist),
    Each(Vec<(ClassId, Dist)>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Servers {
    Fixed(Count),
    /// A delay.
    Unlimited,
    Scheduled {
        schedule: Schedule,
        preempt: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Discipline {
    Fcfs,
    Lcfs,
    /// The latest arrivals are in service, so pre-emption takes the earliest.
    LcfsPr,
    Ps,
    Random,
    Sjf,
    Srpt,
    /// Every turn begins with the overhead.
    RoundRobin {
        quantum: f64,
        overhead: f64,
    },
    Priority,
    PriorityPr,
    PriorityRestart,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Buffer {
    /// It counts the jobs in service, blocked ones too.
    pub capacity: Count,
    pub when_full: WhenFull,
}

/// Blocked jobs enter in the order in which they were blocked. A job that returns to the station it has just
/// left keeps its place there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum WhenFull {
    Drop,
    Block,
    Repeat,
    To(Target),
}

/// A class without a distribution waits for ever.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Patience {
    pub limit: PerClass,
    /// `None` drops the job.
    pub on_abandon: Option<Target>,
}

/// A job stays with its failed server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failures {
    pub up: Dist,
    pub down: Dist,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pool {
    pub name: String,
    pub site: Site,
    /// `None` is `unlimited`.
    pub count: Option<Count>,
    pub discipline: PoolDiscipline,
    /// The classes in which jobs ask for its tokens. A job counts under that class until it releases them.
    pub visitors: Vec<ClassId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PoolDiscipline {
    Fcfs,
    FirstFit,
    /// Nobody overtakes a job of higher or equal priority.
    Priority,
}

/// How many of a closed class's jobs start at one of `members` nodes.
pub fn dealt(population: f64, members: usize, member: usize) -> f64 {
    ((population - member as f64) / members as f64).ceil()
}

impl Network {
    /// The routes out of a node, or out of the sources.
    pub fn routes_from(&self, from: Origin) -> &[Route] {
        let first = self.routes.partition_point(|route| route.from < from);
        let end = self.routes.partition_point(|route| route.from <= from);
        &self.routes[first..end]
    }

    pub fn route(&self, from: Origin, class: ClassId) -> Option<&Route> {
        self.routes_from(from).iter().find(|route| route.classes.contains(&class))
    }

    /// Stations and delays.
    pub fn stations(&self) -> impl Iterator<Item = (NodeId, &Station)> {
        self.nodes.iter().enumerate().filter_map(|(id, node)| Some((id, node.station()?)))
    }

    /// Whether a `create` adds tokens to the pool.
    pub fn is_fed(&self, pool: PoolId) -> bool {
        self.nodes.iter().any(|node| matches!(node.kind, NodeKind::Create { pool: fed, .. } if fed == pool))
    }
}

impl Node {
    pub fn station(&self) -> Option<&Station> {
        match &self.kind {
            NodeKind::Station(station) => Some(station),
            _ => None,
        }
    }

    /// The word that declares it.
    pub fn keyword(&self) -> &'static str {
        match &self.kind {
            NodeKind::Station(station) if station.is_delay() => "delay",
            NodeKind::Station(_) => "station",
            NodeKind::Router => "router",
            NodeKind::Acquire { .. } => "acquire",
            NodeKind::Create { .. } => "create",
            NodeKind::Release { .. } => "release",
            NodeKind::Destroy { .. } => "destroy",
            NodeKind::Fork { .. } => "fork",
            NodeKind::Join { .. } => "join",
            NodeKind::Split => "split",
            NodeKind::Set { .. } => "set",
        }
    }
}

impl Station {
    pub fn is_delay(&self) -> bool {
        self.servers == Servers::Unlimited
    }
}

impl PerClass {
    pub fn of(&self, class: ClassId) -> Option<&Dist> {
        match self {
            Self::Same(dist) => Some(dist),
            Self::Each(each) => each.iter().find(|(listed, _)| *listed == class).map(|(_, dist)| dist),
        }
    }

    pub fn dists(&self) -> Vec<&Dist> {
        match self {
            Self::Same(dist) => vec![dist],
            Self::Each(each) => each.iter().map(|(_, dist)| dist).collect(),
        }
    }
}

impl Discipline {
    /// Its name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fcfs => "fcfs",
            Self::Lcfs => "lcfs",
            Self::LcfsPr => "lcfs_pr",
            Self::Ps => "ps",
            Self::Random => "random",
            Self::Sjf => "sjf",
            Self::Srpt => "srpt",
            Self::RoundRobin { .. } => "round_robin",
            Self::Priority => "priority",
            Self::PriorityPr => "priority_pr",
            Self::PriorityRestart => "priority_restart",
        }
    }
}
