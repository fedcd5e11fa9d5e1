//! Lazy code motion (Knoop, Rüthing and Steffen, 1992), in its form for whole blocks and edges.
//!
//! The earliest places that are safe give the fewest evaluations on every path. Each computation
//! then sinks from there as far as it can without running more often, which spares registers.

use super::Placement;
use crate::flow::Direction::{Backward, Forward};
use crate::flow::{Graph, LARGEST, Node, Point, Sets, product, solve};
use crate::local::Local;
use crate::report::Trace;

#[rustfmt::skip]
pub fn place(graph: &Graph, local: &Local, trace: &mut Trace) -> Placement {
    let Local { uex, clear, avout, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    // Safe: every path from here computes it before any kill.
    let antin    = solve(graph, Backward, LARGEST, |antin, b| uex[b] | clear[b] & product(succ(b), |s| antin[s]));
    let antout   = graph.map(|b| product(succ(b), |s| antin[s]));
    // Safe on the edge from i to j, not yet available, and unable to go higher.
    let earliest = |i: Node, j: Node| antin[j] & !avout[i] & (!clear[i] | !antout[i]);
    // It can be put off from the earliest places to here, since no path has used it yet.
    let later    = |laterin: &Sets, i: Node, j: Node| earliest(i, j) | laterin[i] & !uex[i];
    let laterin  = solve(graph, Forward, LARGEST, |laterin, j| match j {
        Node::ENTRY => antin[j],
        _ => product(pred(j), |i| later(laterin, i, j)),
    });
    // It goes on the edges where it can be put off no further. Where it reaches its use, it stays.
    let insert   = |i: Node, j: Node| later(&laterin, i, j) - laterin[j];
    let delete   = |b: Node| uex[b] - laterin[b];

    trace.blocks("ANTIN", |b| antin[b]);
    trace.blocks("ANTOUT", |b| antout[b]);
    trace.blocks("AVOUT", |b| avout[b]);
    trace.edges("EARLIEST", earliest);
    trace.edges("LATER", |i, j| later(&laterin, i, j));
    trace.blocks("LATERIN", |b| laterin[b]);
    trace.edges("INSERT", insert);
    trace.blocks("DELETE", delete);
    Placement::new(graph.map(delete)).insert(graph.edges().map(|(i, j)| (Point::Edge(i, j), insert(i, j))))
}
