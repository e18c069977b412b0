! 3D arrays through the module and the MPI adapter, on 2 ranks.
program three_dimensions
  use, intrinsic :: iso_c_binding
  use mpi
  use expect
  use rarefy
  use rarefy_mpi
  implicit none
  integer, parameter :: dp = c_double
  real(dp), parameter :: pi = 4 * atan(1.0_dp), gamma = 5 / 3.0_dp, instant = 1e-6_dp
  type(rarefy_config), parameter :: gas = rarefy_config(gamma=gamma, collision_time=1e9_dp, dimensions=3)
  integer :: rank, error, request

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  if (rank == 0) call arrays()
  if (rank == 1) call lid(RAREFY_PRECISION_DOUBLE)
  if (rank == 1) call lid(RAREFY_PRECISION_SINGLE)
  call streaming_between_ranks()
  call MPI_Finalize(error)

contains

  ! Of q(variable, i, j, k).
  type(rarefy_view) function view(q)
    real(dp), pointer, intent(in) :: q(:, :, :, :)
    view = rarefy_cell_view(q(1, :, :, :), q(2, :, :, :), q(5, :, :, :), q(3, :, :, :), q(4, :, :, :))
  end function

  ! Variable by variable, with ghost cells and a reversed axis, on a stretched mesh.
  subroutine arrays()
    real(dp), parameter :: velocity(3) = [0.5_dp, -1.0_dp, 0.25_dp]
    real(dp), target :: storage(0:3, 0:2, 0:4, 5)
    real(dp), pointer :: q(:, :, :, :)
    real(dp), dimension(2, 1, 3) :: x, z, found
    real(dp), allocatable :: f(:, :, :, :, :), flat(:, :, :, :), v(:), w(:)
    type(rarefy_view), target :: state
    type(rarefy_config) :: config
    integer :: k

    config = gas
    config%velocity_points = [16, 14, 18]
    config%velocity_lower = velocity - 7
    config%velocity_upper = velocity + 7
    call ok(rarefy_create(config, solver, edges_x=real([0, 1, 3], dp), edges_y=real([0, 2], dp), &
                          edges_z=real([0, 2, 6, 8], dp)))
    call ok(rarefy_get_field(solver, RAREFY_FIELD_X, RAREFY_AT_CELLS, x))
    call ok(rarefy_get_field(solver, RAREFY_FIELD_Z, RAREFY_AT_CELLS, z))
    call small([x(:, 1, 3) - [0.5_dp, 2.0_dp], z(2, 1, :) - [1, 4, 7]], 1e-14_dp, "the centres")
    storage = -1
    q => storage(1:2, 1:1, 3:1:-1, :)
    q(:, :, :, 1) = 10 + x + z
    do k = 1, 3
      q(:, :, :, 1 + k) = velocity(k) * q(:, :, :, 1)
    end do
    q(:, :, :, 5) = (1.5_dp + sum(velocity**2) / 2) * q(:, :, :, 1)
    state = rarefy_cell_view(q(:, :, :, 1), q(:, :, :, 2), q(:, :, :, 5), q(:, :, :, 3))
    call refused(rarefy_start(solver, rarefy_host(state=c_loc(state)), request), RAREFY_ERROR_INPUT, "momentum")
    state = rarefy_cell_view(q(:, 1, :, 1), q(:, 1, :, 2), q(:, 1, :, 5), q(:, 1, :, 3), q(:, 1, :, 4))
    call refused(rarefy_start(solver, rarefy_host(state=c_loc(state)), request), RAREFY_ERROR_INPUT, &
                 "cell_stride[2] is 0")
    state = rarefy_cell_view(q(:, :, :, 1), q(:, :, :, 2), q(:, :, :, 5), q(:, :, :, 3), q(:, :, :, 4))
    call ok(rarefy_start(solver, rarefy_host(state=c_loc(state)), request))
    call ok(rarefy_get_field(solver, RAREFY_FIELD_DENSITY, RAREFY_AT_CELLS, found))
    call small([found - (10 + x + z)], 1e-12_dp, "the density")
    call ok(rarefy_set_collision_times(solver, x + z))
    call ok(rarefy_get_field(solver, RAREFY_FIELD_COLLISION_TIME, RAREFY_AT_CELLS, found))
    call small([found - (x + z)], 1e-12_dp, "the collision times")

    call refused(rarefy_get_distribution(solver, flat), RAREFY_ERROR_INPUT, "room")
    call ok(rarefy_get_distribution(solver, f))
    call that(all(shape(f) == [16, 14, 18, 1, 48]), "the shape of f")
    call refused(rarefy_set_distribution(solver, f(:, :, 1, :, :)), RAREFY_ERROR_INPUT, "count")
    call ok(rarefy_set_source_distribution(solver, f))
    call ok(rarefy_get_velocities(solver, 2, v, w))
    do k = 1, 18
      f(:, :, k, :, :) = f(:, :, k, :, :) * (1 + 0.002_dp * ((v(k) - velocity(3))**3 - 3 * (v(k) - velocity(3))))
    end do
    call ok(rarefy_set_distribution(solver, f))
    call ok(rarefy_get_field(solver, RAREFY_FIELD_HEAT_FLUX_Z, RAREFY_AT_CELLS, found))
    call small([found / (10 + x + z) - 0.006_dp], 1e-6_dp, "the heat flux of the f that was set")
    call ok(rarefy_destroy(solver))
  end subroutine

  ! One step of gas at unit pressure and rest, which a host leaves as it is.
  subroutine step_at_rest(q, dt, communicator)
    real(dp), intent(inout), target :: q(:, :, :, :)
    real(dp), intent(in) :: dt
    type(c_ptr), intent(in) :: communicator
    real(dp), target :: flux(5, size(q, 2) + 1, size(q, 3) + 1, size(q, 4) + 1, 3)
    type(rarefy_view), target :: views(0:3)
    type(rarefy_host) :: host
    integer :: axis
    q(2:4, :, :, :) = 0
    q(5, :, :, :) = 1.5_dp
    flux = 0
    views(3) = view(q)
    host = rarefy_host(state=c_loc(views(3)), communicator=communicator)
    do axis = 0, 2
      flux(2 + axis, :, :, :, 1 + axis) = dt
      views(axis) = view(flux(:, :, :, :, 1 + axis))
      host%fluxes(axis) = c_loc(views(axis))
    end do
    call ok(rarefy_begin(solver, host, 0.0_dp, dt, request))
    call ok(rarefy_finish(solver, host, request))
  end subroutine

  ! Without collisions, behind a lid that slides over the last two rows of the front.
  subroutine lid(precision)
    integer, intent(in) :: precision
    real(dp), parameter :: velocity(3) = [0.02_dp, -0.01_dp, 0.0_dp]
    real(dp) :: q(5, 2, 3, 1), shear(2, 3)
    type(rarefy_config) :: config
    integer :: axis

    config = gas
    config%cells = [2, 3, 1]
    config%upper = 1
    config%velocity_grid = RAREFY_GRID_HALF_RANGE
    config%velocity_points = 8
    config%precision = precision
    call ok(rarefy_create(config, solver))
    call ok(rarefy_set_boundary(solver, RAREFY_SIDE_FRONT, 2, RAREFY_ALL_FACES, &
                                rarefy_boundary(kind=RAREFY_BOUNDARY_WALL, temperature=1, velocity=velocity)))
    q = 1
    call step_at_rest(q, instant, c_null_ptr)
    do axis = 0, 2
      call ok(rarefy_get_wall_load(solver, RAREFY_SIDE_FRONT, RAREFY_LOAD_SHEAR_X + axis, shear))
      call small([shear(:, 1), shear(:, 2:) * sqrt(2 * pi) + velocity(1 + axis)], 1e-4_dp, "the shear")
    end do
    call refused(rarefy_get_wall_load(solver, RAREFY_SIDE_FRONT, RAREFY_LOAD_SHEAR, shear), RAREFY_ERROR_INPUT, &
                 "RAREFY_LOAD_SHEAR_X")
    call ok(rarefy_destroy(solver))
  end subroutine

  ! Two gases at one pressure meet across z. Each sends the other the mass flux sqrt(density / 2 pi).
  subroutine streaming_between_ranks()
    real(dp), parameter :: density(0:1) = [1.0_dp, 0.64_dp]
    real(dp) :: q(5, 2, 1, 1)
    type(rarefy_config) :: config
    type(rarefy_mpi_link), target :: link
    integer :: neighbours(0:5)

    config = gas
    config%cells = [2, 1, 1]
    config%lower(2) = rank
    config%upper = config%lower + 1
    config%velocity_grid = RAREFY_GRID_HALF_RANGE
    config%velocity_points = [8, 8, 16]
    config%boundaries = RAREFY_BOUNDARY_SYMMETRY
    config%boundaries(RAREFY_SIDE_FRONT - rank) = RAREFY_BOUNDARY_NEIGHBOUR
    call ok(rarefy_create(config, solver))
    neighbours = MPI_PROC_NULL
    neighbours(RAREFY_SIDE_FRONT - rank) = 1 - rank
    call that(rarefy_mpi_init(link, MPI_COMM_WORLD, neighbours) == MPI_SUCCESS, "rarefy_mpi_init")
    q = density(rank)
    call step_at_rest(q, instant, c_loc(link%communicator))
    call small([(q(1, :, :, :) - density(rank)) / instant * sqrt(2 * pi) - (2 * rank - 1) * 0.2_dp], 1e-3_dp, &
               "the mass that crosses")
    call ok(rarefy_destroy(solver))
    call that(rarefy_mpi_free(link) == MPI_SUCCESS, "rarefy_mpi_free")
  end subroutine
end program
