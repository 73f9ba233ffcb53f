! Meniscus for Fortran. meniscus.h describes each call, and the manual's page "Embedding" has an example.
!
! A call that fails stops the program with its message, unless it was given a `status`.
module meniscus
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: meniscus_flow, meniscus_error

  integer, parameter, public :: meniscus_ok = 0, meniscus_input_error = 1, meniscus_solver_error = 2, meniscus_other_error = 3

  type :: meniscus_flow
    type(c_ptr), private :: handle = c_null_ptr
    integer, private :: dimension = 0
  contains
    procedure :: create, destroy, set, block, put, get, subcycle, step
  end type

  abstract interface
    integer(c_int) function copy(flow, field, array, extents, skipped) bind(c)
      import
      type(c_ptr), value :: flow, array
      character(kind=c_char), intent(in) :: field(*)
      integer(c_int), intent(in) :: extents(*), skipped(*)
    end function
  end interface
  procedure(copy), bind(c, name='meniscus_put') :: c_put
  procedure(copy), bind(c, name='meniscus_get') :: c_get

  interface
    integer(c_int) function c_create(flow, communicator, dimension, lower, upper, cells, densities, viscosities, sigma) &
      bind(c, name='meniscus_create')
      import
      type(c_ptr), intent(out) :: flow
      integer(c_int), value :: communicator, dimension
      real(c_double), intent(in) :: lower(*), upper(*), densities(2), viscosities(2)
      integer(c_int), intent(in) :: cells(*)
      real(c_double), value :: sigma
    end function

    subroutine c_destroy(flow) bind(c, name='meniscus_destroy')
      import
      type(c_ptr), value :: flow
    end subroutine

    integer(c_int) function c_set(flow, setting) bind(c, name='meniscus_set')
      import
      type(c_ptr), value :: flow
      character(kind=c_char), intent(in) :: setting(*)
    end function

    integer(c_int) function c_block(flow, first, cells) bind(c, name='meniscus_block')
      import
      type(c_ptr), value :: flow
      integer(c_int), intent(out) :: first(*), cells(*)
    end function

    integer(c_int) function c_subcycle(flow, dt) bind(c, name='meniscus_subcycle')
      import
      type(c_ptr), value :: flow
      real(c_double), value :: dt
    end function

    integer(c_int) function c_step(flow, not_past, time) bind(c, name='meniscus_step')
      import
      type(c_ptr), value :: flow
      real(c_double), value :: not_past
      real(c_double), intent(out) :: time
    end function

    type(c_ptr) function c_error() bind(c, name='meniscus_error')
      import
    end function

    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  function meniscus_error() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(c_error(), letters, [strlen(c_error())])
    message = transfer(letters, repeat(' ', size(letters)))
  end function

  subroutine report(code, status)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (present(status)) status = code
    if (present(status) .or. code == meniscus_ok) return
    write (error_unit, '(2a)') 'meniscus: ', meniscus_error()
    error stop 1
  end subroutine

  ! `communicator` is an integer handle. With mpi_f08, pass its MPI_VAL.
  subroutine create(flow, communicator, lower, upper, cells, densities, viscosities, surface_tension, status)
    class(meniscus_flow), intent(out) :: flow
    integer, intent(in) :: communicator, cells(:)
    real(c_double), intent(in) :: lower(size(cells)), upper(size(cells)), densities(2), viscosities(2), surface_tension
    integer, intent(out), optional :: status
    flow%dimension = size(cells)
    call report(c_create(flow%handle, communicator, size(cells), lower, upper, cells, densities, viscosities, &
                         surface_tension), status)
  end subroutine

  subroutine destroy(flow)
    class(meniscus_flow), intent(inout) :: flow
    call c_destroy(flow%handle)
    flow%handle = c_null_ptr
  end subroutine

  subroutine set(flow, setting, status)
    class(meniscus_flow), intent(in) :: flow
    character(*), intent(in) :: setting
    integer, intent(out), optional :: status
    call report(c_set(flow%handle, trim(setting)//c_null_char), status)
  end subroutine

  subroutine block(flow, first, cells, status)
    class(meniscus_flow), intent(in) :: flow
    integer, intent(out) :: first(flow%dimension), cells(flow%dimension)
    integer, intent(out), optional :: status
    call report(c_block(flow%handle, first, cells), status)
  end subroutine

  ! An axis that the array lacks has one value, so an array of too low a rank is refused.
  function padded(values, rest)
    integer, intent(in) :: values(:), rest
    integer(c_int) :: padded(3)
    padded = reshape(values, [3], pad=[rest])
  end function

  subroutine put(flow, field, array, skipped, status)
    class(meniscus_flow), intent(in) :: flow
    character(*), intent(in) :: field
    real(c_double), intent(in), contiguous, target :: array(..)
    integer, intent(in) :: skipped(:)
    integer, intent(out), optional :: status
    call report(c_put(flow%handle, trim(field)//c_null_char, c_loc(array), padded(shape(array), 1), padded(skipped, 0)), status)
  end subroutine

  subroutine get(flow, field, array, skipped, status)
    class(meniscus_flow), intent(in) :: flow
    character(*), intent(in) :: field
    real(c_double), intent(inout), contiguous, target :: array(..)
    integer, intent(in) :: skipped(:)
    integer, intent(out), optional :: status
    call report(c_get(flow%handle, trim(field)//c_null_char, c_loc(array), padded(shape(array), 1), padded(skipped, 0)), status)
  end subroutine

  subroutine subcycle(flow, dt, status)
    class(meniscus_flow), intent(in) :: flow
    real(c_double), intent(in) :: dt
    integer, intent(out), optional :: status
    call report(c_subcycle(flow%handle, dt), status)
  end subroutine

  subroutine step(flow, not_past, time, status)
    class(meniscus_flow), intent(in) :: flow
    real(c_double), intent(in) :: not_past
    real(c_double), intent(out) :: time
    integer, intent(out), optional :: status
    call report(c_step(flow%handle, not_past, time), status)
  end subroutine
end module
