//! Minimum cuts, which place spills, reloads and changes of `sp` where they run least.
//!
//! Each node must go to the source's side or the sink's. An arc costs its capacity if it leads
//! from the first to the second. The search for each augmenting path starts at one node that
//! the source feeds and ends at the nearest that drains, so it mostly stays local.

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    /// What the source can still send in, or, if negative, what the sink can still take.
    excess: f64,
    first_arc: u32,
    /// The number of the last search that came here, and the arc that it came by.
    visited: u32,
    via: u32,
    /// No path leads from here to the sink any more.
    is_with_source: bool,
}

/// Arcs come in pairs: the reverse of arc `n` is `n ^ 1`.
struct Arc {
    to: u32,
    next: u32,
    capacity: f64,
}

#[derive(Default)]
pub struct Cut {
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    queue: Vec<u32>,
    searches: u32,
}

impl Cut {
    /// Starts again with `count` nodes and no arcs.
    pub fn reset(&mut self, count: usize) {
        let node =
            Node { excess: 0.0, first_arc: NONE, visited: 0, via: NONE, is_with_source: false };
        self.nodes.clear();
        self.nodes.resize(count, node);
        self.arcs.clear();
        self.searches = 0;
    }

    /// An arc from the source. Only one of this and [`Cut::drain`] may be infinite at a node.
    pub fn feed(&mut self, node: usize, capacity: f64) {
        self.nodes[node].excess += capacity;
    }

    /// An arc to the sink.
    pub fn drain(&mut self, node: usize, capacity: f64) {
        self.nodes[node].excess -= capacity;
    }

    pub fn connect(&mut self, from: usize, to: usize, capacity: f64) {
        for (from, to, capacity) in [(from, to, capacity), (to, from, 0.0)] {
            let next = std::mem::replace(&mut self.nodes[from].first_arc, self.arcs.len() as u32);
            self.arcs.push(Arc { to: to as u32, next, capacity });
        }
    }

    /// Finds the minimum cut that leaves the fewest nodes with the source.
    pub fn solve(&mut self) {
        for start in 0..self.nodes.len() {
            while self.nodes[start].excess > 0.0 && !self.nodes[start].is_with_source {
                match self.search(start) {
                    Some(end) => self.augment(start, end),
                    None => {
                        for &node in &self.queue {
                            self.nodes[node as usize].is_with_source = true;
                        }
                    }
                }
            }
        }
    }

    pub fn is_with_source(&self, node: usize) -> bool {
        self.nodes[node].is_with_source
    }

    fn search(&mut self, start: usize) -> Option<usize> {
        self.searches += 1;
        self.nodes[start].visited = self.searches;
        self.queue.clear();
        self.queue.push(start as u32);
        let mut done = 0;
        while let Some(&node) = self.queue.get(done) {
            done += 1;
            let mut index = self.nodes[node as usize].first_arc;
            while let Some(arc) = self.arcs.get(index as usize) {
                let to = &mut self.nodes[arc.to as usize];
                if arc.capacity > 0.0 && to.visited != self.searches && !to.is_with_source {
                    (to.visited, to.via) = (self.searches, index);
                    if to.excess < 0.0 {
                        return Some(arc.to as usize);
                    }
                    self.queue.push(arc.to);
                }
                index = arc.next;
            }
        }
        None
    }

    fn augment(&mut self, start: usize, end: usize) {
        let mut flow = self.nodes[start].excess.min(-self.nodes[end].excess);
        self.queue.clear();
        let mut node = end;
        while node != start {
            let via = self.nodes[node].via;
            self.queue.push(via);
            flow = flow.min(self.arcs[via as usize].capacity);
            node = self.arcs[via as usize ^ 1].to as usize;
        }
        for &via in &self.queue {
            self.arcs[via as usize].capacity -= flow;
            self.arcs[via as usize ^ 1].capacity += flow;
        }
        self.nodes[start].excess -= flow;
        self.nodes[end].excess += flow;
    }
}

#[cfg(test)]
mod tests {
    use super::Cut;

    #[test]
    fn agrees_with_trying_every_cut() {
        const NODES: usize = 7;
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let excess: Vec<i32> = (0..NODES).map(|_| random.i32(-5..=5)).collect();
            let mut arc = || (random.usize(..NODES), random.usize(..NODES), random.i32(1..5));
            let arcs: Vec<_> = (0..10).map(|_| arc()).collect();
            let cost = |side: u32| {
                let has = |node: usize| side >> node & 1 == 1;
                let ends = (0..NODES).map(|n| if has(n) { -excess[n] } else { excess[n] }.max(0));
                let crossing = arcs.iter().filter(|&&(from, to, _)| has(from) && !has(to));
                ends.sum::<i32>() + crossing.map(|arc| arc.2).sum::<i32>()
            };
            let best = (0..1u32 << NODES).min_by_key(|&side| (cost(side), side.count_ones()));

            let mut cut = Cut::default();
            cut.reset(NODES);
            (0..NODES).for_each(|node| cut.feed(node, excess[node].into()));
            arcs.iter().for_each(|&(from, to, capacity)| cut.connect(from, to, capacity.into()));
            cut.solve();
            let found = (0..NODES).map(|node| u32::from(cut.is_with_source(node)) << node).sum();
            assert_eq!(Some(found), best);
        }
    }
}
