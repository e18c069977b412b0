// A rarefy::Solver frees its handle once, however it is moved or destroyed.
#include <rarefy.hpp>
#include <type_traits>

static_assert(!std::is_copy_constructible<rarefy::Solver>::value, "a copy would free the handle twice");
static_assert(!std::is_copy_assignable<rarefy::Solver>::value, "a copy would free the handle twice");

static bool is_refused(rarefy::Solver &solver) try {
    solver.info();
    return false;
} catch (const rarefy::Error &error) {
    return error.status() == RAREFY_ERROR_INPUT;
}

int main() {
    auto config = rarefy::make<rarefy_config>();
    config.gamma = 1.4;
    config.collision_time = 1;
    config.cells[0] = 10;
    config.upper[0] = 1;
    config.boundaries[RAREFY_SIDE_RIGHT] = RAREFY_BOUNDARY_VACUUM;
    rarefy::Solver first(config), second(std::move(first));
    const bool has_moved = is_refused(first) && second.info().cells == 10;
    second.set_acceleration({{{-9.81, 0, 0}}});
    second.set_acceleration({});
    second.call(rarefy_destroy);
    return !(has_moved && is_refused(second));
}
