! Sod's shock tube over MPI ranks, one block each. The host takes its own step between rarefy_begin and
! rarefy_finish, so it needs no callback. One step fails on the last rank, and all ranks retake it.
!
!     mpifort ../include/rarefy.f90 ../include/rarefy_mpi.f90 muscl.f90 reference.f90 mpi.f90 -lrarefy -o mpi
!     mpirun -n 4 ./mpi ../tests/data/sod-1e-2.csv [STATE]
program shock_tube_on_ranks
  use, intrinsic :: iso_c_binding
  use mpi
  use muscl
  use rarefy
  use rarefy_mpi
  use reference
  implicit none
  integer, parameter :: all_cells = 100
  real(dp), parameter :: end_time = 0.1_dp, dx = 1.0_dp / all_cells
  type(euler), target :: e
  type(c_ptr) :: solver
  type(rarefy_config) :: config
  type(rarefy_view), target :: state, fluxes
  type(rarefy_host) :: host
  type(rarefy_mpi_link), target :: link
  real(dp) :: time, dt, whole(3, all_cells)
  integer :: rank, ranks, left, right, cells, request, steps, error

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  cells = all_cells / ranks
  if (cells * ranks /= all_cells .or. cells < 2) error stop "the number of ranks must divide 100"
  left = merge(rank - 1, MPI_PROC_NULL, rank > 0)
  right = merge(rank + 1, MPI_PROC_NULL, rank + 1 < ranks)
  e = shock_tube(sod_left, sod_right, gamma=3.0_dp, dx=dx, first=rank * cells, cells=cells)
  state = rarefy_cell_view(e%q(1, 1:cells), e%q(2, 1:cells), e%q(3, 1:cells))
  fluxes = rarefy_cell_view(e%flux(1, :), e%flux(2, :), e%flux(3, :))
  host%state = c_loc(state)
  host%fluxes(0) = c_loc(fluxes)

  ! [begin ranks]
  config = rarefy_config(gamma=e%gamma, collision_time=1e-2_dp)
  config%cells(0) = cells
  config%lower(0) = rank * cells * dx
  config%upper(0) = (rank + 1) * cells * dx
  if (left /= MPI_PROC_NULL) config%boundaries(RAREFY_SIDE_LEFT) = RAREFY_BOUNDARY_NEIGHBOUR
  if (right /= MPI_PROC_NULL) config%boundaries(RAREFY_SIDE_RIGHT) = RAREFY_BOUNDARY_NEIGHBOUR
  call check(rarefy_create(config, solver))

  error = rarefy_mpi_init(link, MPI_COMM_WORLD, [left, right])
  host%communicator = c_loc(link%communicator)
  ! [end ranks]

  time = 0
  steps = 0
  do while (time < end_time)
    call check(rarefy_max_step(solver, host, 0.0_dp, dt))
    call MPI_Allreduce(MPI_IN_PLACE, dt, 1, MPI_DOUBLE_PRECISION, MPI_MIN, MPI_COMM_WORLD, error)
    dt = min(dt, end_time - time)
    steps = steps + 1
    if (steps == 5) call fail_on_last_rank()
    ! [begin reverse]
    call check(rarefy_begin(solver, host, time, dt, request))
    if (request == RAREFY_REQUEST_ADVANCE) then
      call own_step()
      call check(rarefy_finish(solver, host, request))
    end if
    ! [end reverse]
    time = time + dt
  end do
  call check(rarefy_destroy(solver))
  error = rarefy_mpi_free(link)

  call MPI_Gather(e%q(:, 1:cells), 3 * cells, MPI_DOUBLE_PRECISION, whole, 3 * cells, MPI_DOUBLE_PRECISION, &
                  0, MPI_COMM_WORLD, error)
  call MPI_Finalize(error)
  if (rank == 0) call check_sod(whole)

contains

  subroutine own_step()
    call fill_ghosts(e)
    call shift(e%q(:, 1:2), left, e%q(:, cells + 1:), right)
    call shift(e%q(:, cells - 1:cells), right, e%q(:, -1:0), left)
    call euler_step(e, dt)
  end subroutine

  subroutine shift(edge, to, ghosts, from)
    real(dp), intent(in) :: edge(6)
    real(dp), intent(inout) :: ghosts(6)
    integer, intent(in) :: to, from
    call MPI_Sendrecv(edge, 6, MPI_DOUBLE_PRECISION, to, 0, ghosts, 6, MPI_DOUBLE_PRECISION, from, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
  end subroutine

  ! Every rank gets the error, and its state back.
  subroutine fail_on_last_rank()
    integer :: status
    call check(rarefy_begin(solver, host, time, dt, request))
    call own_step()
    if (rank == ranks - 1) then
      status = rarefy_fail(solver, host, "a fire drill", request)
    else
      status = rarefy_finish(solver, host, request)
    end if
    print "(a, i0, 2a)", "rank ", rank, ": ", rarefy_message(solver)
    if (status /= RAREFY_ERROR_HOST) call MPI_Abort(MPI_COMM_WORLD, 1, error)
  end subroutine

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == RAREFY_OK) return
    print "(a, i0, 2a)", "rarefy, rank ", rank, ": ", rarefy_message(solver)
    call MPI_Abort(MPI_COMM_WORLD, 1, error)
  end subroutine
end program
