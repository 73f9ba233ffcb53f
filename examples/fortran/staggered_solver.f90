! A small two-phase projection solver on a staggered grid, such as a user might already have. It knows nothing of
! Meniscus. Two dimensions, square cells, no viscosity, slip walls, and a slab of rows on each rank.
module staggered_solver
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08
  implicit none

  ! Cells count from 1, with one layer of ghosts. u(i, j) lies right of its cell, and v(i, j) above it.
  type :: solver
    type(MPI_Comm) :: ranks
    integer :: nx, ny, first_row, below, above
    real(dp) :: h, light, heavy, sigma
    real(dp), allocatable, dimension(:, :) :: phi, p, u, v
  contains
    procedure :: share, total, density, find_normal, project, step, capillary_limit
  end type

contains

  function new_solver(n, h, light, heavy, sigma) result(s)
    integer, intent(in) :: n
    real(dp), intent(in) :: h, light, heavy, sigma
    type(solver) :: s
    integer :: count, rank
    call MPI_Comm_size(MPI_COMM_WORLD, count)
    call MPI_Cart_create(MPI_COMM_WORLD, 2, [1, count], [.false., .false.], .false., s%ranks)
    call MPI_Comm_rank(s%ranks, rank)
    call MPI_Cart_shift(s%ranks, 1, 1, s%below, s%above)
    s%first_row = n*rank/count
    s%nx = n; s%ny = n*(rank + 1)/count - s%first_row
    s%h = h; s%light = light; s%heavy = heavy; s%sigma = sigma
    allocate (s%phi(0:n + 1, 0:s%ny + 1), source=0.0_dp)
    s%p = s%phi; s%u = s%phi; s%v = s%phi
  end function

  real(dp) function capillary_limit(s)
    class(solver), intent(in) :: s
    capillary_limit = sqrt((s%light + s%heavy)*s%h**3/(4*acos(-1.0_dp)*s%sigma))
  end function

  elemental real(dp) function density(s, phi)
    class(solver), intent(in) :: s
    real(dp), intent(in) :: phi
    density = s%light + (s%heavy - s%light)*max(phi, 0.0_dp)
  end function

  real(dp) function total(s, own)
    class(solver), intent(in) :: s
    real(dp), intent(in) :: own
    call MPI_Allreduce(own, total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, s%ranks)
  end function

  ! Fills the ghosts. Values on the faces across an axis are zero on its walls.
  subroutine share(s, q, across)
    class(solver), intent(in) :: s
    real(dp), intent(inout), contiguous :: q(0:, 0:)
    integer, intent(in), optional :: across
    integer :: axis
    axis = 0
    if (present(across)) axis = across
    q(0, :) = q(1, :); q(s%nx + 1, :) = q(s%nx, :); q(:, 0) = q(:, 1); q(:, s%ny + 1) = q(:, s%ny)
    if (axis == 1) q([0, s%nx], :) = 0
    if (axis == 2) q(:, 0) = 0
    if (axis == 2 .and. s%above == MPI_PROC_NULL) q(:, s%ny) = 0
    call MPI_Sendrecv(q(:, s%ny), s%nx + 2, MPI_DOUBLE_PRECISION, s%above, 0, &
                      q(:, 0), s%nx + 2, MPI_DOUBLE_PRECISION, s%below, 0, s%ranks, MPI_STATUS_IGNORE)
    call MPI_Sendrecv(q(:, 1), s%nx + 2, MPI_DOUBLE_PRECISION, s%below, 0, &
                      q(:, s%ny + 1), s%nx + 2, MPI_DOUBLE_PRECISION, s%above, 0, s%ranks, MPI_STATUS_IGNORE)
  end subroutine

  ! These two give each cell's neighbour at that distance along x or y.
  function east(q, by)
    real(dp), intent(in) :: q(:, :)
    integer, intent(in) :: by
    real(dp) :: east(size(q, 1), size(q, 2))
    east = cshift(q, by, 1)
  end function

  function north(q, by)
    real(dp), intent(in) :: q(:, :)
    integer, intent(in) :: by
    real(dp) :: north(size(q, 1), size(q, 2))
    north = cshift(q, by, 2)
  end function

  subroutine find_normal(s, psi, mx, my)
    class(solver), intent(in) :: s
    real(dp), intent(out), dimension(0:s%nx + 1, 0:s%ny + 1) :: psi, mx, my
    real(dp) :: length(0:s%nx + 1, 0:s%ny + 1)
    psi = log((max(s%phi, 0.0_dp) + 1e-100_dp)/(max(1 - s%phi, 0.0_dp) + 1e-100_dp))
    mx = east(psi, 1) - east(psi, -1); my = north(psi, 1) - north(psi, -1)
    length = hypot(mx, my) + 1e-100_dp
    mx = mx/length; my = my/length
    call s%share(mx); call s%share(my)
  end subroutine

  subroutine step(s, dt)
    class(solver), intent(inout) :: s
    real(dp), intent(in) :: dt
    real(dp), dimension(0:s%nx + 1, 0:s%ny + 1) :: psi, mx, my, fx, fy, kappa, mean, across_u, across_v
    real(dp) :: fastest
    call MPI_Allreduce(max(maxval(abs(s%u)), maxval(abs(s%v))), fastest, 1, MPI_DOUBLE_PRECISION, MPI_MAX, s%ranks)
    call s%find_normal(psi, mx, my)
    fx = fastest*(east(s%phi, 1) - s%phi - (east(mx, 1) + mx)/8/cosh((east(psi, 1) + psi)/4)**2) &
         - s%u*(east(s%phi, 1) + s%phi)/2
    fy = fastest*(north(s%phi, 1) - s%phi - (north(my, 1) + my)/8/cosh((north(psi, 1) + psi)/4)**2) &
         - s%v*(north(s%phi, 1) + s%phi)/2
    call s%share(fx, across=1); call s%share(fy, across=2)
    s%phi = s%phi + dt/s%h*(fx - east(fx, -1) + fy - north(fy, -1))
    call s%share(s%phi)

    across_u = (s%v + east(s%v, 1) + north(s%v + east(s%v, 1), -1))/4
    across_v = (s%u + north(s%u, 1) + east(s%u + north(s%u, 1), -1))/4
    fx = s%u*(east(s%u, 1) - east(s%u, -1)) + across_u*(north(s%u, 1) - north(s%u, -1))
    fy = s%v*(north(s%v, 1) - north(s%v, -1)) + across_v*(east(s%v, 1) - east(s%v, -1))
    call s%find_normal(psi, mx, my)
    kappa = (east(mx, -1) - east(mx, 1) + north(my, -1) - north(my, 1))/(2*s%h)
    call s%share(kappa)
    mean = (east(s%phi, 1) + s%phi)/2
    s%u = s%u + dt/s%h*(3*mean*(1 - mean)*s%sigma*(east(kappa, 1) + kappa)*(east(s%phi, 1) - s%phi)/s%density(mean) - fx/2)
    mean = (north(s%phi, 1) + s%phi)/2
    s%v = s%v + dt/s%h*(3*mean*(1 - mean)*s%sigma*(north(kappa, 1) + kappa)*(north(s%phi, 1) - s%phi)/s%density(mean) - fy/2)
    call s%project(dt, is_from_pressure=.true.)
  end subroutine

  ! By conjugate gradients, scaled by the diagonal. Unless the velocity lacks the whole pressure, it finds only a change.
  subroutine project(s, dt, is_from_pressure)
    class(solver), intent(inout) :: s
    real(dp), intent(in) :: dt
    logical, intent(in) :: is_from_pressure
    real(dp), dimension(0:s%nx + 1, 0:s%ny + 1) :: cx, cy, change, direction
    real(dp), dimension(s%nx, s%ny) :: diagonal, residual, image
    real(dp) :: now, last, goal, length
    associate (nx => s%nx, ny => s%ny)
      cx = dt/s%h/s%density((east(s%phi, 1) + s%phi)/2); cy = dt/s%h/s%density((north(s%phi, 1) + s%phi)/2)
      call s%share(cx, across=1); call s%share(cy, across=2)
      if (is_from_pressure) call push(s%p)
      call s%share(s%u, across=1); call s%share(s%v, across=2)
      diagonal = cx(1:nx, 1:ny) + cx(0:nx - 1, 1:ny) + cy(1:nx, 1:ny) + cy(1:nx, 0:ny - 1)
      residual = s%u(0:nx - 1, 1:ny) - s%u(1:nx, 1:ny) + s%v(1:nx, 0:ny - 1) - s%v(1:nx, 1:ny)
      change = 0; direction = 0; last = 1
      now = s%total(sum(residual**2/diagonal)); goal = 1e-10_dp*now
      do while (now > goal)
        direction(1:nx, 1:ny) = residual/diagonal + now/last*direction(1:nx, 1:ny)
        call s%share(direction)
        image = diagonal*direction(1:nx, 1:ny) - cx(1:nx, 1:ny)*direction(2:, 1:ny) - cy(1:nx, 1:ny)*direction(1:nx, 2:) &
                - cx(0:nx - 1, 1:ny)*direction(:nx - 1, 1:ny) - cy(1:nx, 0:ny - 1)*direction(1:nx, :ny - 1)
        length = now/s%total(sum(direction(1:nx, 1:ny)*image))
        change = change + length*direction
        residual = residual - length*image
        last = now; now = s%total(sum(residual**2/diagonal))
      end do
      call push(change)
      s%p = s%p + change
      call s%share(s%u, across=1); call s%share(s%v, across=2)
    end associate
  contains
    subroutine push(pressure)
      real(dp), intent(in) :: pressure(:, :)
      s%u = s%u - cx*(east(pressure, 1) - pressure)
      s%v = s%v - cy*(north(pressure, 1) - pressure)
    end subroutine
  end subroutine
end module
