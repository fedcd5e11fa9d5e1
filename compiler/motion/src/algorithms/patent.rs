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
use toyc_ir::PrimaryMap;

#[rustfmt::skip]
pub fn place(graph: &Graph, local: &Local, trace: &mut Trace) -> Placement {
    let Local { uex, dex, thru, clear, avout: gdx, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    // Anticipated on entry and partially available on exit: ANTIN and PAVOUT. `gdx` is AVOUT.
    let gux = solve(graph, Backward, SMALLEST, |gux, b| uex[b] | clear[b] & product(succ(b), |s| gux[s]));
    let pax = solve(graph, Forward,  SMALLEST, |pax, b| dex[b] | thru[b]  & sum(pred(b), |p| pax[p]));
    // CONST. Morel and Renvoise also let a computation pass through any block that does not touch
    // it. That can insert it where its operands have no value (Drechsler and Stadel, 1988).
    let constant = graph.map(|b| gux[b] & sum(pred(b), |p| pax[p]));

    trace.blocks("gux", |b| gux[b]);
    trace.blocks("gdx", |b| gdx[b]);
    trace.blocks("pax", |b| pax[b]);
    placement(graph, local, &possible(graph, local, &constant), trace)
}

/// Placement possible on entry to a block, and on exit: PPIN and PPOUT.
#[derive(Clone, Copy, Default, PartialEq)]
struct Possible {
    pie: Set,
    pix: Set,
}

/// The bidirectional system, given its term CONST.
#[rustfmt::skip]
fn possible(graph: &Graph, local: &Local, constant: &Sets) -> PrimaryMap<Node, Possible> {
    let Local { uex, clear, avout: gdx, .. } = local;
    let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));

    solve(graph, Both, Possible { pie: LARGEST, pix: LARGEST }, |x, b| {
        let pix = product(succ(b), |s| x[s].pie);
        let pie = constant[b] & (uex[b] | clear[b] & pix) & product(pred(b), |p| x[p].pix | gdx[p]);
        Possible { pie, pix }
    })
}

/// What goes at the end of each block, and what is then available at its top: INSERT and DELETE.
#[rustfmt::skip]
fn placement(graph: &Graph, local: &Local, x: &PrimaryMap<Node, Possible>, trace: &mut Trace) -> Placement {
    let Local { uex, clear, avout: gdx, .. } = local;

    let insert = |b: Node| x[b].pix & !gdx[b] & (!x[b].pie | !clear[b]);
    let avail  = |b: Node| x[b].pie & uex[b];

    trace.blocks("pie", |b| x[b].pie);
    trace.blocks("pix", |b| x[b].pix);
    trace.blocks("insert", insert);
    trace.blocks("avail", avail);
    Placement::new(graph.map(avail)).insert(graph.nodes().map(|b| (Point::End(b), insert(b))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::{Dependence, KillSets, Table};
    use crate::events::Events;
    use crate::flow::Slice;
    use crate::local::Walker;
    use toyc_ir::effects::Effects;
    use toyc_ir::{EntityRef, FuncId, flow, text};

    /// A table of Drechsler and Stadel: PPIN, PPOUT, INSERT and DELETE, each for `a1` and then `a2`,
    /// with a cell for each block but the last. Some blocks keep the original CONST.
    fn table(blocks: &str, has_original_constant: impl Fn(&str) -> bool) -> [String; 4] {
        let source = format!("function @f(a, b, c, p) basis {{ {blocks} \n exit: return }}");
        let program = text::parse(&source).expect("valid IR");
        let function = &program.functions[FuncId::new(0)];
        let graph = &Graph::new(function, &flow::reverse_postorder(function));
        let table = Table::lowered(function, graph, function.basis().expect("basis form"));
        let mut kills = KillSets::new(&table, Dependence::Transitive);
        let events = Events::new(function, graph, &table, &mut kills, &Effects::new(&program));
        let local = Walker::new(graph, &table, &kills, &events).local_sets(Slice::new(0));

        let Local { uex, dex, thru, .. } = &local;
        let (pred, succ) = (|b| graph.predecessors(b), |b| graph.successors(b));
        let antin =
            solve(graph, Backward, LARGEST, |x, b| uex[b] | thru[b] & product(succ(b), |s| x[s]));
        let pavout =
            solve(graph, Forward, SMALLEST, |x, b| dex[b] | thru[b] & sum(pred(b), |p| x[p]));
        let constant = graph.map(|b| {
            let name = function.blocks[graph.block(b)].name.as_deref().expect("a label");
            let untouched =
                if has_original_constant(name) { thru[b] & !uex[b] } else { Set::EMPTY };
            antin[b] & (sum(pred(b), |p| pavout[p]) | untouched)
        });
        let x = possible(graph, &local, &constant);
        let placement = placement(graph, &local, &x, &mut Trace::new(None, graph, Slice::new(0)));
        let insertions =
            |b| placement.insertions.iter().find(|&&(point, _)| point == Point::End(b));
        let insert = graph.map(|b| insertions(b).map_or(Set::EMPTY, |&(_, set)| set));

        let mut columns: Vec<Node> = graph.nodes().collect();
        columns.sort_by_key(|&b| graph.block(b));
        columns.pop();
        [graph.map(|b| x[b].pie), graph.map(|b| x[b].pix), insert, placement.avail].map(|sets| {
            let cell = |b: Node, id| if sets[b].meets(Set::of(id)) { 'T' } else { 'F' };
            let cells = |id| columns.iter().map(|&b| cell(b, id)).collect::<String>();
            table.computations.keys().map(cells).collect::<Vec<_>>().join(" ")
        })
    }

    #[test]
    fn table_1_inserts_a_product_without_its_sum() {
        let blocks = "B1: branch p -> B2, B3
                      B2: a1 = add a, b
                      B3: a1 = add a, b; a2 = mul a1, c; branch p -> B3, exit";
        assert_eq!(table(blocks, |_| true), ["FFF FTT", "FFF TTF", "FFF TFF", "FFF FFT"]);
    }

    #[test]
    fn table_2_inserts_both_in_the_empty_block() {
        let blocks = "B1: branch p -> B12, B13
                      B2: a1 = add a, b; jump B23
                      B3: a1 = add a, b; a2 = mul a1, c; branch p -> B33, exit
                      B12: jump B2
                      B13: jump B3
                      B23: jump B3
                      B33: jump B3";
        // The paper has F for PPIN of a2 in block 23, against its own equation 7.
        let expected = ["FFTFFTT FFTFFTT", "FTFFTTT FTFFTTT", "FFFFTFF FTFFTFF", "FFTFFFF FFTFFFF"];
        assert_eq!(table(blocks, |name| name.len() == 3), expected);
    }
}
