//! Drechsler and Stadel (1988): Morel and Renvoise with an imaginary empty block on every edge.
//!
//! That leaves a system that flows one way only. An edge gets a real block only where something
//! is inserted on it. The numbers are those of the paper's equations.

use super::Placement;
use crate::flow::Direction::{Backward, Forward};
use crate::flow::{Graph, LARGEST, Node, Point, SMALLEST, Sets, product, solve, sum};
use crate::local::Local;
use crate::report::Trace;

#[rustfmt::skip]
pub fn place(graph: &Graph, local: &Local, trace: &mut Trace) -> Placement {
    let Local { uex: antloc, dex: comp, thru: transp, clear, avout, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    let antin  = solve(graph, Backward, LARGEST,  |antin, i| antloc[i] | clear[i] & product(succ(i), |j| antin[j]));
    let pavout = solve(graph, Forward,  SMALLEST, |pavout, j| comp[j] | transp[j] & sum(pred(j), |i| pavout[i]));
    let pavin  = graph.map(|j| sum(pred(j), |i| pavout[i]));

    // (6) and (8) are one system, so (8) comes first and is solved within (6).
    /* (8) */  let ppout_of  = |ppin: &Sets, i| product(succ(i), |j| ppin[j]);
    /* (6) */  let ppin      = solve(graph, Backward, LARGEST, |ppin, j| antin[j] & pavin[j] & (antloc[j] | clear[j] & ppout_of(ppin, j)));
               let ppout     = graph.map(|i| ppout_of(&ppin, i));
    // On the edge from i to j. Nothing needs (7) but the report.
    /* (7) */  let ppin_on   = |i: Node, j: Node| ppin[j] & (ppout[i] | avout[i]);
    /* (9) */  let insert_on = |i: Node, j: Node| ppin[j] & !ppout[i] & !avout[i];
    // What (9) puts on every edge into j.
    /* (10) */ let insertin  = graph.map(|j| ppin[j] & product(pred(j), |i| !(ppout[i] | avout[i])));
    // The paper takes these two over from Morel and Renvoise.
               let insert    = |i: Node| ppout[i] & !avout[i] & (!ppin[i] | !clear[i]);
               let delete    = |j: Node| ppin[j] & antloc[j];

    trace.blocks("ANTIN", |j| antin[j]);
    trace.blocks("AVOUT", |i| avout[i]);
    trace.blocks("PAVIN", |j| pavin[j]);
    trace.blocks("PPIN", |j| ppin[j]);
    trace.edges("PPIN", ppin_on);
    trace.blocks("PPOUT", |i| ppout[i]);
    trace.edges("PPOUT", |_, j| ppin[j]);
    trace.blocks("INSERT", insert);
    trace.edges("INSERT", insert_on);
    trace.blocks("INSERTIN", |j| insertin[j]);
    trace.blocks("DELETE", delete);

    // The paper leaves a block's own first computation in place of an insertion at its top. With
    // subexpressions that is wrong: a product inserted there would come ahead of its sum.
    Placement::new(graph.map(delete))
        .insert(graph.nodes().map(|i| (Point::End(i), insert(i))))
        .insert(graph.edges().map(|(i, j)| (Point::Edge(i, j), insert_on(i, j) - insertin[j])))
        .insert(graph.nodes().map(|j| (Point::Top(j), insertin[j])))
}
