//! The patent's commoning and code motion: the equations of Morel and Renvoise (1979).
//!
//! They insert only at the ends of blocks, and so need no new ones. What the patent adds lies in
//! the local sets: with the basis, a computation is upward exposed although the block computes its
//! operands, so one application moves a whole chain.

use super::Placement;
use crate::flow::Direction::{Backward, Both, Forward};
use crate::flow::{Graph, LARGEST, Node, Point, SMALLEST, Set, Sets, product, solve, sum};
use crate::local::Local;
use crate::report::Trace;

#[rustfmt::skip]
pub fn place(graph: &Graph, local: &Local, trace: &mut Trace) -> Placement {
    let Local { uex, dex, thru, clear, avout: gdx, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    let gux = solve(graph, Backward, SMALLEST, |gux, b| uex[b] | clear[b] & product(succ(b), |s| gux[s]));
    let pax = solve(graph, Forward,  SMALLEST, |pax, b| dex[b] | thru[b] & sum(pred(b), |p| pax[p]));
    // Morel and Renvoise also let a computation pass through any block that does not touch it.
    // That can insert it where its operands have no value (Drechsler and Stadel, 1988).
    let constant = graph.map(|b| gux[b] & sum(pred(b), |p| pax[p]));

    trace.blocks("gux", |b| gux[b]);
    trace.blocks("gdx", |b| gdx[b]);
    trace.blocks("pax", |b| pax[b]);
    place_where_possible(graph, local, &constant, trace)
}

/// Placement possible on entry to a block, and on exit: PPIN and PPOUT.
#[derive(Clone, Copy, Default, PartialEq)]
struct Possible {
    pie: Set,
    pix: Set,
}

/// The bidirectional system, given its term CONST.
#[rustfmt::skip]
pub fn place_where_possible(graph: &Graph, local: &Local, constant: &Sets, trace: &mut Trace) -> Placement {
    let Local { uex, clear, avout: gdx, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    let x = solve(graph, Both, Possible { pie: LARGEST, pix: LARGEST }, |x, b| {
        let pix = product(succ(b), |s| x[s].pie);
        let pie = constant[b] & (uex[b] | clear[b] & pix) & product(pred(b), |p| x[p].pix | gdx[p]);
        Possible { pie, pix }
    });
    let insert = |b: Node| x[b].pix & !gdx[b] & (!x[b].pie | !clear[b]);
    let avail  = |b: Node| x[b].pie & uex[b];

    trace.blocks("pie", |b| x[b].pie);
    trace.blocks("pix", |b| x[b].pix);
    trace.blocks("insert", insert);
    trace.blocks("avail", avail);
    Placement::new(graph.map(avail)).insert(graph.nodes().map(|b| (Point::End(b), insert(b))))
}
