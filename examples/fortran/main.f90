! Runs an oscillating drop with a solver of its own: at the capillary limit, then subcycled at 25 times that step.
! Fails if the drop's shapes differ by more than 1% of its swing.
program fortran_host
  use staggered_solver
  use meniscus
  implicit none
  integer, parameter :: n = 128, steps = 8, k = 25
  type(solver) :: plain, fast
  type(meniscus_flow) :: flow
  real(dp) :: dt, start, plain_seconds = 0, fast_seconds = 0, swing, difference = 0
  integer :: step_number, part

  call MPI_Init()
  plain = new_drop()
  fast = new_drop()
  swing = stretch(plain)
  dt = plain%capillary_limit()
  call start_subcycling(fast)
  do step_number = 1, steps
    start = MPI_Wtime()
    do part = 1, k
      call plain%step(dt)
    end do
    plain_seconds = plain_seconds + MPI_Wtime() - start
    start = MPI_Wtime()
    call subcycled_step(fast, k*dt)
    fast_seconds = fast_seconds + MPI_Wtime() - start
    difference = max(difference, abs(stretch(fast) - stretch(plain)))
  end do
  start = stretch(plain)/swing
  if (plain%first_row == 0) print '(3(a, g0.3), a)', '{"percent_of_swing": ', 100*difference/swing, &
    ', "speed_up": ', plain_seconds/fast_seconds, ', "stretch_left": ', start, '}'
  call flow%destroy()
  call MPI_Finalize()
  if (.not. difference < 0.01_dp*swing) error stop 1

contains

  ! These two are all that subcycling adds to the host.
  subroutine start_subcycling(s)
    type(solver), intent(in) :: s
    call flow%create(s%ranks%MPI_VAL, [0.0_dp, 0.0_dp], [n*s%h, n*s%h], [n, n], [s%light, s%heavy], [0.0_dp, 0.0_dp], s%sigma)
    call flow%set('scheme=published')
  end subroutine

  subroutine subcycled_step(s, dt)
    type(solver), intent(inout) :: s
    real(dp), intent(in) :: dt
    call flow%put('phi', s%phi, skipped=[1, 1])
    call flow%put('pressure', s%p, skipped=[1, 1])
    call flow%put('face_velocity_x', s%u, skipped=[0, 1])
    call flow%put('face_velocity_y', s%v, skipped=[1, 0])
    call flow%subcycle(dt)
    call flow%get('phi', s%phi, skipped=[1, 1])
    call flow%get('pressure', s%p, skipped=[1, 1])
    call flow%get('face_velocity_x', s%u, skipped=[0, 1])
    call flow%get('face_velocity_y', s%v, skipped=[1, 0])
    call s%share(s%phi); call s%share(s%p)
    call s%project(dt, is_from_pressure=.false.)
  end subroutine

  ! One short step gives it its pressure.
  function new_drop() result(s)
    type(solver) :: s
    integer :: i, j
    s = new_solver(n, 2e-3_dp/n, 1.2_dp, 998.0_dp, 0.072_dp)
    do concurrent(i=1:n, j=1:s%ny)
      associate (x => i - 0.5_dp - n/2, y => s%first_row + j - 0.5_dp - n/2)
        s%phi(i, j) = 1/(1 + exp(hypot(x, y) - n/5.0_dp*(1 + 0.05_dp*cos(2*atan2(y, x)))))
      end associate
    end do
    call s%share(s%phi)
    call s%step(1e-3_dp*s%capillary_limit())
  end function

  ! The sum of (x² − y²) φ
  real(dp) function stretch(s)
    type(solver), intent(in) :: s
    integer :: i, j
    stretch = s%total(sum([((s%phi(i, j)*((i - 0.5_dp - n/2)**2 - (s%first_row + j - 0.5_dp - n/2)**2), i=1, n), j=1, s%ny)]))
  end function
end program
