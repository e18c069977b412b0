//! How the mesh is divided among the ranks.

use std::ops::Range;

use rarefy::{Mesh, Side};

/// A grid of blocks, numbered with x fastest. Ranks beyond it have no cells.
pub struct Layout {
    cells: [usize; 2],
    blocks: [usize; 2],
    periodic: [bool; 2],
}

/// One rank's subdomain.
pub struct Block {
    /// The cells of the whole mesh that it has, along each axis.
    pub cells: [Range<usize>; 2],
    /// The other rank beyond each side.
    pub neighbours: [Option<usize>; 4],
}

impl Layout {
    /// The grid with the smallest largest block and, among those, the shortest cuts.
    pub fn new(cells: [usize; 2], periodic: [bool; 2], ranks: usize) -> Self {
        let [nx, ny] = cells;
        let grids = (1..=ranks.min(nx)).map(|across| [across, (ranks / across).min(ny)]);
        let cost =
            |&[bx, by]: &[usize; 2]| (nx.div_ceil(bx) * ny.div_ceil(by), (bx - 1) * ny + (by - 1) * nx);
        Self { cells, blocks: grids.min_by_key(cost).unwrap_or([1, 1]), periodic }
    }

    pub fn block(&self, rank: usize) -> Block {
        let place = [rank % self.blocks[0], rank / self.blocks[0]];
        if place[1] >= self.blocks[1] {
            return Block { cells: [0..0, 0..0], neighbours: [None; 4] };
        }
        let cut = |axis: usize, index: usize| index * self.cells[axis] / self.blocks[axis];
        let neighbour = |side: usize| {
            let (axis, is_high) = (side / 2, side % 2 == 1);
            let count = self.blocks[axis];
            let is_outermost = place[axis] == if is_high { count - 1 } else { 0 };
            let mut other = place;
            other[axis] = (place[axis] + if is_high { 1 } else { count - 1 }) % count;
            (count > 1 && (self.periodic[axis] || !is_outermost))
                .then_some(other[1] * self.blocks[0] + other[0])
        };
        Block {
            cells: [0, 1].map(|axis| cut(axis, place[axis])..cut(axis, place[axis] + 1)),
            neighbours: std::array::from_fn(neighbour),
        }
    }

    /// Puts the values of all blocks, rank after rank, in the order of the whole mesh. Each cell has equally many.
    pub fn assemble<T: Copy>(&self, by_rank: Vec<T>) -> Vec<T> {
        if by_rank.is_empty() || self.blocks[0] == 1 {
            return by_rank;
        }
        let per_cell = by_rank.len() / (self.cells[0] * self.cells[1]);
        let (mut whole, mut rest) = (by_rank.clone(), by_rank.as_slice());
        for row in (0..self.blocks.iter().product()).flat_map(|rank| self.rows(rank, per_cell)) {
            let (values, after) = rest.split_at(row.len());
            whole[row].copy_from_slice(values);
            rest = after;
        }
        whole
    }

    /// One rank's part of the values of the whole mesh.
    pub fn part<T: Copy>(&self, rank: usize, whole: &[T]) -> Vec<T> {
        let per_cell = whole.len() / (self.cells[0] * self.cells[1]);
        self.rows(rank, per_cell).flat_map(|row| whole[row].iter().copied()).collect()
    }

    fn rows(&self, rank: usize, per_cell: usize) -> impl Iterator<Item = Range<usize>> {
        let ([x, y], width) = (self.block(rank).cells, self.cells[0]);
        y.map(move |j| (j * width + x.start) * per_cell..(j * width + x.end) * per_cell)
    }
}

impl Block {
    pub fn mesh(&self, whole: &Mesh) -> rarefy::Result<Mesh> {
        let edges = |axis: usize| whole.edges(axis)[self.cells[axis].start..=self.cells[axis].end].to_vec();
        Mesh::new((0..whole.dimensions()).map(edges).collect())
    }

    /// The faces that this block has on a side of the whole mesh.
    pub fn outer_faces(&self, side: Side, whole: &Mesh) -> Range<usize> {
        let across = &self.cells[side.axis()];
        let touches =
            if side.end() == 0 { across.start == 0 } else { across.end == whole.cells()[side.axis()] };
        if touches { self.cells[1 - side.axis()].clone() } else { 0..0 }
    }
}
