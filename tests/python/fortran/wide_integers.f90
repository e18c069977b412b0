! Compiled with -fdefault-integer-8, on 2 ranks. Gas at rest leaves a tube through both ends into a vacuum.
program wide_integers
  use, intrinsic :: iso_c_binding
  use mpi
  use expect
  use rarefy
  use rarefy_mpi
  implicit none
  integer, parameter :: cells = 20, steps = 20
  real(c_double), parameter :: dt = 0.01_c_double, pi = acos(-1.0_c_double)
  real(c_double), target :: q(3, cells), flux(3, 0:cells) = 0
  real(c_double), allocatable :: nodes(:), weights(:)
  type(rarefy_config) :: config
  type(rarefy_view), target :: state, fluxes
  type(rarefy_host) :: host
  type(rarefy_mpi_link), target :: link
  integer(kind(MPI_COMM_WORLD)) :: rank, error
  integer(c_int32_t) :: request
  integer :: neighbours(0:1), step

  call that(kind(step) == c_int64_t, "default integers have 64 bits")
  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  config = rarefy_config(gamma=3, collision_time=1e9_c_double)
  config%cells(0) = cells
  config%lower(0) = rank
  config%upper(0) = rank + 1
  config%boundaries(rank) = RAREFY_BOUNDARY_VACUUM
  config%boundaries(1 - rank) = RAREFY_BOUNDARY_NEIGHBOUR
  call ok(rarefy_create(config, solver))
  neighbours = MPI_PROC_NULL
  neighbours(1 - rank) = 1 - rank
  call that(rarefy_mpi_init(link, MPI_COMM_WORLD, neighbours) == MPI_SUCCESS, "rarefy_mpi_init")

  q = spread([1.0_c_double, 0.0_c_double, 0.5_c_double], 2, cells)
  state = rarefy_cell_view(q(1, :), q(2, :), q(3, :))
  fluxes = rarefy_cell_view(flux(1, :), flux(2, :), flux(3, :))
  host%state = c_loc(state)
  host%fluxes(0) = c_loc(fluxes)
  host%communicator = c_loc(link%communicator)
  ! Gas in free-molecular flow does not feel the host's step.
  do step = 0, steps - 1
    call ok(rarefy_begin(solver, host, step * dt, dt, request))
    call ok(rarefy_finish(solver, host, request))
  end do
  call small([(1 - sum(q(1, :)) / cells) / (steps * dt / sqrt(2 * pi)) - 1], 1e-4_c_double, "the effusion")
  call ok(rarefy_get_velocities(solver, 0_c_int32_t, nodes, weights))
  call ok(rarefy_destroy(solver))
  call that(rarefy_mpi_free(link) == MPI_SUCCESS, "rarefy_mpi_free")
  call MPI_Finalize(error)
  deallocate (nodes, weights)
end program
