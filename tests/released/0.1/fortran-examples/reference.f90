! Sod's shock tube, and how the examples check their answer to it.
module reference
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  private
  public :: sod_left, sod_right, check_sod

  ! Density, velocity and pressure.
  real(dp), parameter :: sod_left(3) = [1.0_dp, 0.0_dp, 1.0_dp], sod_right(3) = [0.125_dp, 0.0_dp, 0.1_dp]

contains

  ! Compares q(:, cell) with the file that the first argument of the program names, such as
  ! tests/data/sod-1e-2.csv. A second argument names a file that receives q at full precision.
  subroutine check_sod(q)
    real(dp), intent(in) :: q(:, :)
    integer, parameter :: rows = 400
    real(dp), parameter :: allowed = 4e-4_dp
    character(4096) :: path
    real(dp) :: x, fine(rows), error
    integer :: unit, row, per_cell

    if (command_argument_count() < 1) error stop "arguments: REFERENCE.csv [STATE]"
    if (command_argument_count() > 1) then
      call get_command_argument(2, path)
      open (newunit=unit, file=path, status="replace", action="write")
      write (unit, "(3es26.17e3)") q
      close (unit)
    end if

    call get_command_argument(1, path)
    open (newunit=unit, file=path, status="old", action="read")
    read (unit, *)
    do row = 1, rows
      read (unit, *) x, fine(row)
    end do
    close (unit)
    per_cell = rows / size(q, 2)
    error = sum(abs(q(1, :) - sum(reshape(fine, [per_cell, size(q, 2)]), 1) / per_cell)) / size(q, 2)
    print "(a, es9.3, a, es7.1, a)", "L1 error in density: ", error, " (allowed: ", allowed, ")"
    if (.not. error <= allowed) error stop 1
  end subroutine
end module
