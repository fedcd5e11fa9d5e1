//! The flow graph that the equations see.
//!
//! Its nodes are the blocks of one window in reverse postorder, then one empty exit node. Every
//! return and every edge out of the window leads there, and so does a dummy edge from each loop
//! that has no way out, in which everything would otherwise look anticipated.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;
use toyc_ir::{Block, EntityRef, Function, Inst, PrimaryMap, SecondaryMap};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node, "node");

impl Node {
    pub const ENTRY: Node = Node(0);
}

/// The place of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub node: Node,
    pub index: u32,
}

/// A place where an algorithm can insert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    Top(Node),
    /// Ahead of the block's branch.
    End(Node),
    Edge(Node, Node),
}

#[derive(Clone, Default)]
struct NodeData {
    predecessors: SmallVec<[Node; 4]>,
    successors: SmallVec<[Node; 4]>,
    header: Option<Node>,
}

pub struct Graph {
    blocks: PrimaryMap<Node, Block>,
    nodes: PrimaryMap<Node, NodeData>,
}

impl Graph {
    /// `window` is in reverse postorder, and control enters it only at its first block.
    pub fn new(function: &Function, window: &[Block]) -> Graph {
        let mut graph = Graph::with_edges(window.iter().copied(), std::iter::empty());
        let exit = graph.exit();
        let mut node_of = SecondaryMap::with_default(exit);
        graph.blocks.iter().skip(1).for_each(|(node, &block)| node_of[block] = node);
        for node in graph.nodes() {
            let terminator = &function.blocks[graph.block(node)].terminator;
            terminator.successors().for_each(|target| graph.connect(node, node_of[target]));
            if terminator.edges.is_empty() {
                graph.connect(node, exit);
            }
        }
        graph.open_endless_loops();
        graph.find_loops();
        graph
    }

    /// A bare graph, with no edges but these, which are in the order of their sources.
    pub fn with_edges(
        blocks: impl Iterator<Item = Block>,
        edges: impl Iterator<Item = (Node, Node)>,
    ) -> Graph {
        let blocks: PrimaryMap<Node, Block> = blocks.collect();
        let nodes = std::iter::repeat_n(NodeData::default(), blocks.len() + 1).collect();
        let mut graph = Graph { blocks, nodes };
        edges.for_each(|(from, to)| graph.connect(from, to));
        graph
    }

    /// The nodes that are blocks, in reverse postorder.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node> + use<> {
        self.blocks.keys()
    }

    pub fn exit(&self) -> Node {
        self.blocks.next_key()
    }

    pub fn block(&self, node: Node) -> Block {
        self.blocks[node]
    }

    pub fn predecessors(&self, node: Node) -> &[Node] {
        &self.nodes[node].predecessors
    }

    pub fn successors(&self, node: Node) -> &[Node] {
        &self.nodes[node].successors
    }

    /// The edges between blocks.
    pub fn edges(&self) -> impl Iterator<Item = (Node, Node)> {
        let from = |i| self.successors(i).iter().map(move |&j| (i, j));
        self.nodes().flat_map(from).filter(|&(_, j)| j != self.exit())
    }

    /// The first node of the innermost cycle around `node`.
    pub fn header(&self, node: Node) -> Option<Node> {
        self.nodes[node].header
    }

    /// A value for each block, and the default for the exit.
    pub fn map<T: Default>(&self, value: impl FnMut(Node) -> T) -> PrimaryMap<Node, T> {
        self.nodes().map(value).chain([T::default()]).collect()
    }

    pub fn insts<'f>(
        &self,
        function: &'f Function,
        node: Node,
    ) -> impl Iterator<Item = (Position, &'f Inst)> + use<'f> {
        let insts = &function.blocks[self.block(node)].insts;
        (0..).map(move |index| Position { node, index }).zip(insts)
    }

    pub fn all_insts<'f>(
        &self,
        function: &'f Function,
    ) -> impl Iterator<Item = (Position, &'f Inst)> {
        self.nodes().flat_map(|node| self.insts(function, node))
    }

    /// A position as a block and an index into its instructions.
    pub fn index(&self, at: Position) -> (Block, usize) {
        (self.block(at.node), at.index as usize)
    }

    pub fn inst<'f>(&self, function: &'f Function, at: Position) -> &'f Inst {
        &function.blocks[self.block(at.node)].insts[at.index as usize]
    }

    /// The nodes of the cycles that begin at `header`, as found from their closing edges.
    pub fn loop_body(&self, header: Node) -> Vec<Node> {
        let mut body = Vec::new();
        let mut pending: Vec<Node> =
            self.predecessors(header).iter().copied().filter(|&latch| latch >= header).collect();
        if pending.is_empty() {
            return body;
        }
        let mut seen = vec![false; self.blocks.len() - header.index()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node.index() - header.index()], true) {
                body.push(node);
                pending.extend(self.predecessors(node).iter().filter(|&&other| other >= header));
            }
        }
        body
    }

    fn connect(&mut self, from: Node, to: Node) {
        if self.nodes[to].predecessors.last() != Some(&from) {
            self.nodes[from].successors.push(to);
            self.nodes[to].predecessors.push(from);
        }
    }

    fn open_endless_loops(&mut self) {
        let mut reaches_exit = vec![false; self.nodes.len()];
        let mut pending = Vec::new();
        for start in self.nodes.keys().rev() {
            if start != self.exit() && !reaches_exit[start.index()] {
                self.connect(start, self.exit());
            }
            pending.push(start);
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut reaches_exit[node.index()], true) {
                    pending.extend(self.predecessors(node));
                }
            }
        }
    }

    /// An inner loop begins later than the loops around it, so it has the last word.
    fn find_loops(&mut self) {
        for header in self.nodes() {
            for node in self.loop_body(header) {
                self.nodes[node].header = Some(header);
            }
        }
    }
}
