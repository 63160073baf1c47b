//! Reverse Cuthill–McKee: an order of the unknowns that keeps a sparse matrix near its diagonal.
//!
//! It folds a ring into a band of width two, and interleaves arrays that are coupled site by site.

use alloc::vec;
use alloc::vec::Vec;

/// Visits a matrix by row and column, in parts that add up.
pub type Entries<'a> = dyn Fn(&mut dyn FnMut(usize, usize, f64)) + 'a;

/// The unknowns in their new order.
pub fn narrow_order(graph: &Graph) -> Vec<usize> {
    let len = graph.firsts.len() - 1;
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

/// For each unknown, the others to which it is coupled either way.
pub struct Graph {
    firsts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Graph {
    /// That of a matrix with the entries of `pattern`.
    pub fn new(len: usize, pattern: &Entries<'_>) -> Self {
        let (mut edges, mut firsts) = (Vec::new(), vec![0; len + 1]);
        pattern(&mut |row, column, _| {
            let edge = [row.min(column) as u32, row.max(column) as u32];
            if row != column && edges.last() != Some(&edge) {
                edges.push(edge);
                (firsts[row], firsts[column]) = (firsts[row] + 1, firsts[column] + 1);
            }
        });
        // A counting sort, which fills each list from its end.
        (0..len).for_each(|vertex| firsts[vertex + 1] += firsts[vertex]);
        let mut neighbours = vec![0; firsts[len]];
        for [from, to] in edges.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            firsts[from as usize] -= 1;
            neighbours[firsts[from as usize]] = to;
        }
        let mut kept = 0;
        for vertex in 0..len {
            let own = core::mem::replace(&mut firsts[vertex], kept)..firsts[vertex + 1];
            neighbours[own.clone()].sort_unstable();
            for at in own {
                neighbours[kept] = neighbours[at];
                kept +=
                    usize::from(kept == firsts[vertex] || neighbours[kept] != neighbours[kept - 1]);
            }
        }
        firsts[len] = kept;
        Self { firsts, neighbours }
    }

    pub fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.firsts[vertex]..self.firsts[vertex + 1]]
    }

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
            for &neighbour in self.neighbours(vertex) {
                if !core::mem::replace(&mut seen[neighbour as usize], true) {
                    order.push(neighbour as usize);
                }
            }
            order[start..].sort_by_key(|&neighbour| self.degree(neighbour));
            next += 1;
        }
    }
}
