//! Reverse Cuthill–McKee: an order of the unknowns that keeps a sparse matrix near its diagonal.
//!
//! It folds a ring into a band of width two, and interleaves arrays that are coupled site by site.

use alloc::vec;
use alloc::vec::Vec;

/// The unknowns in their new order. `edges` is sorted, and holds both directions of each once.
pub fn narrow_order(len: usize, edges: &[(u32, u32)]) -> Vec<usize> {
    let mut firsts = vec![0; len + 1];
    edges
        .iter()
        .for_each(|&(from, _)| firsts[from as usize + 1] += 1);
    (0..len).for_each(|vertex| firsts[vertex + 1] += firsts[vertex]);
    let graph = Graph { firsts, edges };

    // An unknown that is coupled to very many fills only its own row, if it comes last.
    let is_hub = |vertex: &usize| graph.degree(*vertex) > 16 + len / 8;
    let mut seen: Vec<bool> = (0..len).map(|vertex| is_hub(&vertex)).collect();
    let mut order = Vec::with_capacity(len);
    for root in (0..len).rev() {
        if !seen[root] {
            // The last vertex that a search reaches is an end of the graph, and a better root.
            let start = order.len();
            graph.search(root, &mut seen, &mut order);
            let end = order[order.len() - 1];
            order.drain(start..).for_each(|vertex| seen[vertex] = false);
            graph.search(end, &mut seen, &mut order);
        }
    }
    order.reverse();
    order.extend((0..len).filter(is_hub));
    order
}

struct Graph<'a> {
    firsts: Vec<usize>,
    edges: &'a [(u32, u32)],
}

impl Graph<'_> {
    fn degree(&self, vertex: usize) -> usize {
        self.firsts[vertex + 1] - self.firsts[vertex]
    }

    /// Appends what `root` reaches, breadth first and low degrees first.
    fn search(&self, root: usize, seen: &mut [bool], order: &mut Vec<usize>) {
        let mut next = order.len();
        seen[root] = true;
        order.push(root);
        while let Some(&vertex) = order.get(next) {
            let start = order.len();
            for &(_, neighbour) in &self.edges[self.firsts[vertex]..self.firsts[vertex + 1]] {
                if !core::mem::replace(&mut seen[neighbour as usize], true) {
                    order.push(neighbour as usize);
                }
            }
            order[start..].sort_by_key(|&neighbour| self.degree(neighbour));
            next += 1;
        }
    }
}
