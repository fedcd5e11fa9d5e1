//! Gives each loop a landing pad and each edge into a join a block, and takes the empty ones away.

use toyc_ir::flow::FlowGraph;
use toyc_ir::{Block, EntityRef, Function, SecondaryMap, TerminatorKind};

pub fn add(function: &mut Function) {
    let graph = FlowGraph::new(function);
    for &block in graph.order() {
        let is_forward = |&source: &Block| graph.position(source) < graph.position(block);
        let predecessors = graph.predecessors(block);
        let entries = &predecessors[..predecessors.partition_point(is_forward)];
        if entries.len() > 1 && entries.len() < predecessors.len() {
            function.merge_edges(entries, block, function.blocks[entries[0]].terminator.loc);
        }
    }
    let graph = FlowGraph::new(function);
    for &block in graph.order() {
        for index in 0..function.blocks[block].terminator.edges.len() {
            let edges = &function.blocks[block].terminator.edges;
            if edges.len() > 1 && graph.predecessors(edges[index].target).len() > 1 {
                function.split_edge(block, index);
            }
        }
    }
}

/// Removes the added blocks that have stayed empty. Gives the new number of each block, and for
/// a removed one that of the block to which it led.
pub fn remove_empty(
    function: &mut Function,
    original_blocks: usize,
) -> SecondaryMap<Block, Option<Block>> {
    let bypass = |function: &Function, block: Block| {
        let data = &function.blocks[block];
        let is_empty = data.insts.is_empty() && data.params.is_empty();
        (block.index() >= original_blocks
            && is_empty
            && data.terminator.kind == TerminatorKind::Jump)
            .then(|| data.terminator.edges[0].clone())
    };
    let kept: Vec<Block> =
        function.blocks.keys().filter(|&b| bypass(function, b).is_none()).collect();
    let mut numbers = SecondaryMap::new();
    for (number, &block) in kept.iter().enumerate() {
        numbers[block] = Some(Block::new(number));
        for index in 0..function.blocks[block].terminator.edges.len() {
            while let Some(edge) =
                bypass(function, function.blocks[block].terminator.edges[index].target)
            {
                function.blocks[block].terminator.edges[index] = edge;
            }
        }
    }
    // An edge block can lead to a pad, which is older.
    for block in function.blocks.keys() {
        if let Some(edge) = bypass(function, block) {
            numbers[block] = numbers[edge.target];
        }
    }
    function.renumber_blocks(&kept);
    numbers
}
