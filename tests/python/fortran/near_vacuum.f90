! Gas flies freely into near vacuum, and a NaN is refused, in a program that traps floating-point exceptions.
! With an argument the host itself divides by zero, which must still trap.
module trapping_host
  use, intrinsic :: iso_c_binding
  use muscl
  implicit none
  type(euler), target :: e
  real(dp), volatile :: divisor = 1

contains

  integer(c_int32_t) function advance(context, time, dt) bind(C)
    type(c_ptr), value :: context
    real(c_double), value :: time, dt
    call fill_ghosts(e)
    call euler_step(e, dt / divisor)
    advance = 0
  end function
end module

program near_vacuum
  use expect
  use trapping_host
  implicit none
  real(dp), parameter :: end_time = 0.05_dp, thin = 1e-6_dp, times(4) = [1e-9_dp, 2.5e-4_dp, 5e-3_dp, 1e3_dp]
  integer(c_int64_t), parameter :: signalling_nan = int(z"7FF4000000000000", c_int64_t)
  type(rarefy_config) :: config
  type(rarefy_view), target :: state, fluxes
  type(rarefy_host) :: host
  real(dp) :: time, dt, x(100), heat_flux(100), fraction(100)
  integer :: k

  if (command_argument_count() > 0) divisor = 0
  do k = 1, size(times)
    e = shock_tube([1.0_dp, 0.0_dp, 1.0_dp], [thin, 0.0_dp, thin], 5 / 3.0_dp, dx=0.01_dp, first=0, cells=100)
    config = rarefy_config(gamma=e%gamma, collision_time=times(k), cells=[100, 0, 0], upper=[1, 0, 0])
    call ok(rarefy_destroy(solver))
    call ok(rarefy_create(config, solver))
    state = rarefy_cell_view(e%q(1, 1:100), e%q(2, 1:100), e%q(3, 1:100))
    fluxes = rarefy_cell_view(e%flux(1, :), e%flux(2, :), e%flux(3, :))
    host = rarefy_host(state=c_loc(state), advance=c_funloc(advance))
    host%fluxes(0) = c_loc(fluxes)
    time = 0
    do while (time < end_time)
      ! The host has no positivity limiter, so it needs a small step here.
      call ok(rarefy_max_step(solver, host, 0.4_dp, dt))
      dt = min(dt, end_time - time)
      call ok(rarefy_step(solver, host, time, dt))
      time = time + dt
    end do
    call ok(rarefy_get_field(solver, RAREFY_FIELD_HEAT_FLUX_X, RAREFY_AT_CELLS, heat_flux))
    call that(all(e%q(1, 1:100) > 0), "the density is positive")
    call small([sum(e%q(1, 1:100)) / 100 - (1 + thin) / 2], 1e-8_dp, "the mass stays")
    if (k == 1) call small([sum(e%q(1, 50:51)) / 2 - 27 / 64.0_dp], 0.02_dp, "Euler's density at the origin")
  end do

  call ok(rarefy_get_field(solver, RAREFY_FIELD_X, RAREFY_AT_CELLS, x))
  fraction = erfc((x - 0.5_dp) / end_time / sqrt(2.0_dp)) / 2
  call small([sum(abs(e%q(1, 1:100) - fraction - thin * (1 - fraction))) / 100], 2e-3_dp, "free-molecular flow")

  e%q(1, 8) = transfer(signalling_nan, 1.0_dp)
  call refused(rarefy_step(solver, host, time, dt), RAREFY_ERROR_STATE, "cell 7")
  call ok(rarefy_destroy(solver))
end program
