//! Open, closed and mixed networks whose stations keep local balance (Sauer and Chandy, chapters 4 and 5).

pub(super) mod closed;
pub(super) mod constants;
pub(super) mod lattice;
pub(super) mod queue;

use super::assumptions::{self, Allowed};
use super::table::{Lengths, Table};
use super::traffic::Traffic;
use super::{Answer, refuse};
use crate::description::Description;
use crate::engine::Place;
use crate::{Error, SolvePlan, Solver};
use closed::Closed;
use constants::Centre;
use lattice::Lattice;
use queue::Queue;

/// A network that has product form.
pub(super) struct Product<'a> {
    pub traffic: Traffic<'a>,
    pub queues: Vec<Queue>,
    /// One for each queue.
    pub centres: Vec<Centre>,
}

impl<'a> Product<'a> {
    pub fn of(of: &'a Description, plan: &SolvePlan) -> Result<Self, Error> {
        let traffic = Traffic::of(of, Allowed::default())?;
        if let Some(fault) = traffic.stations().find_map(|(node, station)| traffic.imbalance(node, station)) {
            return refuse(fault);
        }
        assumptions::require_poisson(traffic.network)?;
        let queue = |(node, station)| {
            let mut demands = traffic.demands(node);
            demands.truncate(traffic.populations.len());
            Queue::new(of, (node, station), demands, &traffic.populations, traffic.open_load(node))
        };
        let queues = traffic.stations().map(queue).collect::<Result<Vec<_>, _>>()?;
        plan.afford(queues.iter().map(Queue::work).sum())?;
        let centres = queues.iter().map(Queue::centre).collect();
        Ok(Self { traffic, queues, centres })
    }

    /// The network, if an exact algorithm can solve it within the plan's limits.
    pub fn within_limits(of: &'a Description, solver: Solver, plan: &SolvePlan) -> Result<Self, Error> {
        let product = Self::of(of, plan)?;
        Lattice::size(&product.traffic.populations, plan.max_states)?;
        plan.afford(closed::work(solver, &product.traffic.populations, &product.centres, plan.distributions))?;
        Ok(product)
    }

    pub fn solve(&self, solver: Solver, plan: &SolvePlan) -> Result<Answer, Error> {
        let lattice = Lattice::new(&self.traffic.populations, plan.max_states)?;
        let (closed, constant) = closed::solve(solver, &lattice, &self.centres);
        let mut table = self.table(&closed);
        if plan.distributions {
            let mut marginals = self.queues.iter().zip(constants::all_marginals(&lattice, &self.centres)).peekable();
            for (node, _) in self.traffic.network.stations() {
                let visited = marginals.next_if(|(queue, _)| queue.node == node);
                let lengths = visited.map_or(Lengths::whole(vec![1.0]), |(queue, marginal)| queue.lengths(&marginal));
                table.lengths.push((Place::Node(node), lengths));
            }
        }
        let mut answer = Answer::exact(table);
        let constant = self.queues.iter().fold(constant, |constant, queue| constant * queue.open_factor());
        answer.details.ln_normalising_constant = Some(constant.ln());
        Ok(answer)
    }

    /// Every measure, from the solution of the closed chains.
    pub fn table(&self, closed: &Closed) -> Table {
        let mut table = Table::new(self.traffic.network);
        record(&self.traffic, &self.queues, closed, &mut table);
        self.traffic.add_system(&mut table);
        table
    }
}

pub(super) fn record(traffic: &Traffic<'_>, queues: &[Queue], closed: &Closed, table: &mut Table) {
    for ((queue, lengths), marginal) in queues.iter().zip(&closed.queues).zip(&closed.marginals) {
        let open = queue.open_length(lengths, marginal.as_ref());
        let lengths = [lengths.as_slice(), &[open]].concat();
        let busy = queue.busy(&closed.throughputs, marginal.as_ref());
        queue.record(traffic, &closed.throughputs, &lengths, &busy, table);
    }
}
