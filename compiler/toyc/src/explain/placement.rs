//! Places the boxes and edges of a small acyclic graph.
//!
//! The `layout-rs` crate puts the boxes in rows and keeps a lane free for each edge that passes a
//! row. Its own curves cut the corners of tall boxes, so ours bend only between the rows.

use std::ops::Range;

use layout::adt::dag::NodeHandle;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

const GAP: Point = Point { x: 40.0, y: 32.0 };
/// How much wider than its fullest row a graph may be.
const MOST_SPREAD: f64 = 1.3;

#[derive(Clone, Copy)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

/// The left, top, width and height of something placed.
pub type Frame = [i32; 4];

/// A graph after layout.
pub struct Placed {
    graph: VisualGraph,
    /// For each edge, its upper node, its lane in each row that it passes, and its lower node.
    routes: Vec<Vec<NodeHandle>>,
    /// The top and the bottom of each row.
    rows: Vec<Range<f64>>,
    left: f64,
    pub width: f64,
}

impl Placed {
    /// Each edge names its upper node first. The edges are listed from the top down, but for those
    /// from a later node, which nothing may enter.
    pub fn new(nodes: &[Size], edges: Vec<[NodeHandle; 2]>, top: i32) -> Placed {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        graph.dag.set_validate(false);
        for node in nodes {
            let size = Point::new(node.width, node.height);
            let element = Element::create(
                ShapeKind::new_box(""),
                StyleAttr::simple(),
                graph.orientation(),
                size,
            );
            graph.add_node(Element {
                pos: Position::new(Point::zero(), size, Point::zero(), GAP),
                ..element
            });
        }
        // For each edge the crate walks every path from the lower node, of which there can be
        // exponentially many. So an edge goes in before those that leave its lower node.
        let mut order: Vec<usize> = (0..edges.len()).collect();
        order.sort_by_key(|&edge| edges[edge][0] < edges[edge][1]);
        for [upper, lower] in order.iter().map(|&edge| edges[edge]) {
            graph.add_edge(Arrow::default(), upper, lower);
        }
        graph.do_it(false, false, false, &mut SVGWriter::new());
        squeeze(&mut graph);

        // The crate adds the lanes as nodes, edge by edge and from the top down.
        let mut lanes = (nodes.len()..).map(NodeHandle::new);
        let mut route = |[upper, lower]: [NodeHandle; 2]| {
            let passed = graph.dag.level(lower) - graph.dag.level(upper) - 1;
            [upper].into_iter().chain(lanes.by_ref().take(passed)).chain([lower]).collect()
        };
        let mut routes = vec![Vec::new(); edges.len()];
        for edge in order {
            routes[edge] = route(edges[edge]);
        }
        let row = |bottom: &mut f64, row: &Vec<NodeHandle>| {
            let top = *bottom + GAP.y;
            *bottom =
                top + row.iter().map(|&node| graph.pos(node).size(false).y).fold(0.0, f64::max);
            Some(top..*bottom)
        };
        let rows = graph.dag.ranks().iter().scan(f64::from(top) - GAP.y / 2.0, row).collect();
        let Range { start: left, end: right } = extent(&graph);
        Placed { graph, routes, rows, left, width: right - left }
    }

    pub fn bottom(&self) -> f64 {
        self.rows.last().map_or(0.0, |row| row.end + GAP.y / 2.0)
    }

    fn across(&self, node: NodeHandle) -> Range<f64> {
        self.graph.pos(node).left(false) - self.left..self.graph.pos(node).right(false) - self.left
    }

    fn middle(&self, node: NodeHandle) -> f64 {
        self.graph.pos(node).center().x - self.left
    }

    fn row(&self, node: NodeHandle) -> &Range<f64> {
        &self.rows[self.graph.dag.level(node)]
    }

    fn down(&self, node: NodeHandle) -> Range<f64> {
        self.row(node).start..self.row(node).start + self.graph.pos(node).size(false).y
    }

    pub fn frame(&self, node: NodeHandle) -> Frame {
        let (across, down) = (self.across(node), self.down(node));
        [across.start, down.start, across.end - across.start, down.end - down.start]
            .map(|value| value.round() as i32)
    }

    /// Where an edge meets its upper or its lower box. The edges on one side of a box share its
    /// width, in the order of where they lead.
    fn port(&self, edge: usize, is_upper: bool) -> f64 {
        let end_and_next = |route: &[NodeHandle]| match is_upper {
            true => (route[0], self.middle(route[1])),
            false => (route[route.len() - 1], self.middle(route[route.len() - 2])),
        };
        let (node, aim) = end_and_next(&self.routes[edge]);
        let ends = self.routes.iter().map(|route| end_and_next(route)).enumerate();
        let sharing: Vec<_> = ends
            .filter(|(_, (end, _))| *end == node)
            .map(|(other, (_, aim))| (aim, other))
            .collect();
        let rank = sharing.iter().filter(|&&other| other < (aim, edge)).count();
        let across = self.across(node);
        let share = (across.end - across.start) / sharing.len() as f64;
        let start = across.start + share * rank as f64;
        aim.clamp(start + share / 5.0, start + share * 4.0 / 5.0)
    }

    /// From the top down, the two ends of the vertical piece that an edge has in each row.
    pub fn corners(&self, edge: usize) -> Vec<Point> {
        let [upper, ref lanes @ .., lower] = self.routes[edge][..] else {
            unreachable!("an edge has two ends")
        };
        let mut pieces = vec![(self.port(edge, true), self.down(upper).end..self.row(upper).end)];
        pieces.extend(lanes.iter().map(|&lane| (self.middle(lane), self.row(lane).clone())));
        pieces.push((self.port(edge, false), self.row(lower).start..self.row(lower).start));
        pieces
            .into_iter()
            .flat_map(|(x, down)| [Point::new(x, down.start), Point::new(x, down.end)])
            .collect()
    }
}

fn extent(graph: &VisualGraph) -> Range<f64> {
    let positions = || graph.iter_nodes().map(|node| graph.pos(node));
    let left = positions().map(|position| position.left(true)).fold(f64::MAX, f64::min);
    left..positions().map(|position| position.right(true)).fold(left, f64::max)
}

/// The crate sets each loop of a sequence beside the one before, so a long graph drifts out of
/// the window. This draws every box toward the left in proportion, and then parts those that overlap.
fn squeeze(graph: &mut VisualGraph) {
    let Range { start, end } = extent(graph);
    let rows = graph.dag.ranks().clone();
    let filled = |row: &Vec<NodeHandle>| row.iter().map(|&node| graph.pos(node).size(true).x).sum();
    let width = MOST_SPREAD * rows.iter().map(filled).fold(0.0, f64::max);
    if end - start <= width {
        return;
    }
    for mut row in rows {
        row.sort_by(|&a, &b| graph.pos(a).center().x.total_cmp(&graph.pos(b).center().x));
        let mut needed: f64 = row.iter().map(|&node| graph.pos(node).size(true).x).sum();
        let mut taken = 0.0;
        for node in row {
            let position = graph.pos_mut(node);
            let size = position.size(true).x;
            let wanted = (position.center().x - start) * width / (end - start) - size / 2.0;
            let left = wanted.min(width - needed).max(taken);
            position.translate(Point::new(left - position.left(true), 0.0));
            (taken, needed) = (left + size, needed - size);
        }
    }
}
