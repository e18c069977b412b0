! Sod's shock tube in a rarefied gas: the Euler code of muscl.f90, coupled by one callback.
!
!     gfortran ../include/rarefy.f90 muscl.f90 reference.f90 finite_volume.f90 -lrarefy -o finite_volume
!     ./finite_volume ../tests/data/sod-1e-2.csv [STATE]

! [begin callback]
module coupling
  use, intrinsic :: iso_c_binding
  use muscl
  implicit none
contains
  integer(c_int32_t) function advance(context, time, dt) bind(C)
    type(c_ptr), value :: context
    real(c_double), value :: time, dt
    type(euler), pointer :: e
    call c_f_pointer(context, e)
    call fill_ghosts(e)
    call euler_step(e, dt)
    advance = 0
  end function
end module
! [end callback]

program finite_volume
  use coupling
  use reference
  ! [begin declarations]
  use rarefy
  implicit none
  type(euler), target :: e
  type(c_ptr) :: solver
  type(rarefy_config) :: config
  type(rarefy_view), target :: state, fluxes
  type(rarefy_host) :: host
  ! [end declarations]
  real(dp), parameter :: end_time = 0.1_dp
  real(dp) :: time, dt, heat_flux(100)

  e = shock_tube(sod_left, sod_right, gamma=3.0_dp, dx=0.01_dp, first=0, cells=100)

  ! [begin create]
  config = rarefy_config(gamma=e%gamma, collision_time=1e-2_dp)
  config%cells(0) = e%cells
  config%upper(0) = 1
  call check(rarefy_create(config, solver))
  ! [end create]

  ! [begin host]
  state = rarefy_cell_view(e%q(1, 1:e%cells), e%q(2, 1:e%cells), e%q(3, 1:e%cells))
  fluxes = rarefy_cell_view(e%flux(1, :), e%flux(2, :), e%flux(3, :))
  host%state = c_loc(state)
  host%fluxes(0) = c_loc(fluxes)
  host%context = c_loc(e)
  host%advance = c_funloc(advance)
  call check(rarefy_self_test(solver, host, 0.0_dp))
  ! [end host]

  ! [begin loop]
  time = 0
  do while (time < end_time)
    call check(rarefy_max_step(solver, host, 0.0_dp, dt))
    dt = min(dt, end_time - time)
    call check(rarefy_step(solver, host, time, dt))
    time = time + dt
  end do
  ! [end loop]

  ! [begin results]
  call check(rarefy_get_field(solver, RAREFY_FIELD_HEAT_FLUX_X, RAREFY_AT_CELLS, heat_flux))
  call check(rarefy_destroy(solver))
  ! [end results]

  print "(a, f9.6)", "heat flux at x = 0.505: ", heat_flux(51)
  call check_sod(e%q(:, 1:e%cells))

contains

  ! [begin check]
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == RAREFY_OK) return
    print "(2a)", "rarefy: ", rarefy_message(solver)
    error stop 1
  end subroutine
  ! [end check]
end program
